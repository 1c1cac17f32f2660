"""How often `changing_stress` fires on ordinary accelerated tests and on misread stepped ones."""

import numpy as np

import lifemix as lm
from benchmarks.calibration.runner import Record


def ordinary(rng):
    """Two to five constant stresses, with any of the usual ways to stop."""
    levels = np.sort(rng.choice(np.arange(100, 260, 10), rng.integers(2, 6), replace=False))
    volts = levels.repeat(rng.choice([3, 5, 10, 20, 40]))
    power = rng.uniform(1, 12) * rng.choice([-1, 1], p=[0.8, 0.2])  # a thickness lengthens life
    lives = 1000 * (volts / 150) ** power * rng.weibull(rng.uniform(0.7, 6), volts.size)
    own = {level: np.quantile(lives[volts == level], rng.uniform(0.4, 1)) for level in levels}
    stops = [np.inf, np.quantile(lives, rng.uniform(0.4, 0.9)), np.array([own[v] for v in volts])]
    stop = stops[rng.integers(3)]
    return {"time": np.minimum(lives, stop), "failed": (lives <= stop) * 1, "volts": volts}


def late_entries(rng):
    """A fleet in whole months, where entries and censoring times often coincide by chance."""
    size = rng.choice([30, 100, 1000])
    entry = rng.integers(0, rng.choice([3, 12, 36]), size) * (
        rng.random(size) < rng.uniform(0.1, 1)
    )
    life = entry + np.ceil(rng.exponential(rng.uniform(10, 100), size))
    stop = entry + rng.integers(1, rng.choice([4, 13, 37]), size)
    rows = {"entry": entry, "time": np.minimum(life, stop), "failed": (life <= stop) * 1}
    return rows | {"volts": rng.choice([100, 150], size)}


def _stepped_lives(rng, ramp=False):
    count = rng.integers(2, 7)
    steps = {
        "start": 100.0 * np.arange(count),
        "volts": 100 * rng.uniform(1.1, 1.4) ** np.arange(count),
    }
    truth = {"shape": rng.uniform(0.8, 4), "scale": 150, "life:log(volts)": -rng.uniform(2, 8)}
    data = lm.simulate(
        "weibull",
        f"type1(n={rng.choice([12, 20, 40, 80])},T={100 * (count - ramp)})",
        truth,
        effects="life ~ log(volts)",
        steps=steps,
        ramp=ramp,
        reference={"volts": steps["volts"][count // 2 - ramp]},
        seed=int(rng.integers(10**6)),
    )
    return steps, data.take(np.arange(len(data)).repeat(data.count))


def stress_at_failure(rng, ramp=False):
    data = _stepped_lives(rng, ramp)[1]
    volts = data.covariates["volts"].final(data.lower).values
    return {"time": data.lower, "failed": data.is_exact * 1, "volts": volts.round(1)}


def ramp_at_failure(rng):
    return stress_at_failure(rng, ramp=True)


def row_for_each_step(rng):
    steps, data = _stepped_lives(rng)
    rows = [
        (start, min(start + 100, age), int(failed and age <= start + 100), volts)
        for age, failed in zip(data.lower, data.is_exact, strict=True)
        for start, volts in zip(*steps.values(), strict=True)
        if start < age
    ]
    return dict(zip(("entry", "time", "failed", "volts"), np.transpose(rows), strict=True))


KINDS = {
    "Constant stresses": ordinary,
    "Constant stresses, with late entries in whole months": late_entries,
    "Steps, with the stress at failure in a column": stress_at_failure,
    "A ramp, with the stress at failure in a column": ramp_at_failure,
    "Steps, with a row for each step": row_for_each_step,
}


def trial(seed: int, number: int) -> Record:
    kind = list(KINDS)[number % len(KINDS)]
    rows = KINDS[kind](np.random.default_rng([seed, number]))
    try:
        fit = lm.fit(rows, "weibull", "mle", effects="life ~ log(volts)", seed=1)
    except lm.InputError:
        return {"kind": kind, "warned": None}
    return {"kind": kind, "warned": any(each.code == "changing_stress" for each in fit.warnings)}


def measures(records: list[Record]) -> dict[str, list[bool]]:
    fitted = [r for r in records if r["warned"] is not None]
    warned = {kind: [r["warned"] for r in fitted if r["kind"] == kind] for kind in KINDS}
    return warned | {"Refused, and so not counted": [r["warned"] is None for r in records]}
