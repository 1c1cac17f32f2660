import numpy as np
import pytest

import lifemix as lm

POWER = "life ~ log(kv)"


def codes(rows, effects=POWER, **options):
    fit = lm.fit(rows, "weibull", "mle", effects=effects, seed=1, **options)
    return {each.code: each.message for each in fit.warnings}


def stepped(length, seed):
    """Exponential lives under 10, 14 and 20 kV, drawn step by step."""
    rng, rows = np.random.default_rng(seed), []
    for unit in range(30):
        for step, kv in enumerate([10, 14, 20]):
            life = rng.exponential(400 * (kv / 10) ** -3)
            rows.append((unit, step * length, step * length + min(life, length), life < length, kv))
            if life < length:
                break
    return np.array(rows, dtype=float)


def last_rows(rows):
    return rows[np.diff(rows[:, 0], append=np.inf) > 0]


def test_the_stress_at_failure_is_noticed():
    rows = last_rows(stepped(100, 1))
    found = codes({"time": rows[:, 2], "failed": rows[:, 3], "kv": rows[:, 4]})
    assert "'kv' rises with age" in found["changing_stress"]


def test_it_is_noticed_within_each_profile():
    rows = np.vstack([last_rows(stepped(100, 2)), last_rows(stepped(40, 3))])
    table = {
        "time": rows[:, 2],
        "failed": rows[:, 3],
        "kv": rows[:, 4],
        "rig": np.repeat(["a", "b"], 30),
    }
    assert "within each value of 'rig'" in codes(table, [POWER, "life ~ rig"])["changing_stress"]


def test_a_row_for_each_step_is_noticed_until_the_units_are_named():
    table = dict(zip(["serial", "entry", "time", "failed", "kv"], stepped(100, 4).T, strict=True))
    assert "be 30 units" in codes(table)["changing_stress"]
    assert "changing_stress" not in codes(table, id="serial")


@pytest.mark.parametrize("power", [-12, -2, 12])
def test_constant_stresses_are_left_alone_even_if_their_lives_never_overlap(power):
    kv = np.repeat([10, 14, 20], 8)
    lives = 100 * (kv / 14) ** power * np.random.default_rng(5).weibull(4, kv.size)
    assert "changing_stress" not in codes({"time": lives, "kv": kv})
