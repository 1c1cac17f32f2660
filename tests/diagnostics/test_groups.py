"""Groups that differ are named, and groups that do not are left alone."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifemix as lm
from benchmarks.calibration.bad_batches import warranty_table
from lifemix.diagnostics import residuals
from lifemix.diagnostics.groups import compare_groups, period_table
from lifemix.diagnostics.log_rank import log_rank


def warning(data, model="weibull", **options):
    fit = lm.fit(data, model, "mle", seed=1, **options)
    return next((each for each in fit.warnings if each.code == "groups_differ"), None)


def alarms(frames):
    return sum(warning(frame) is not None for frame in frames)


def named(caveat):
    return sorted(each.name for each in caveat.evidence.groupings[0].unusual)


def units(size=400, bad=0.4, seed=1):
    rng = np.random.default_rng(seed)
    plant = rng.choice(["Ede", "Graz", "Lyon", "Oulu"], size)
    lives = 100 * rng.weibull(2, size) * np.where(plant == "Graz", bad, 1.0)
    status = np.where(lives < 90, "failed", "censored")
    shift = rng.choice(["blue", "red"], size)
    columns = {"status": status, "Made in": plant, "Shift": shift}
    return pd.DataFrame({"time": np.minimum(lives, 90), **columns})


@pytest.mark.parametrize("observed", [[18, 7, 8], [30, 61, 59], [6, 0, 1, 0]])
def test_one_band_gives_the_exact_binomial_tail(observed):
    count, total = len(observed), sum(observed)
    exact = stats.binom(total, 1 / count)
    tail = min(exact.sf(observed[0] - 1), exact.cdf(observed[0]))
    found = log_rank(np.array(observed, float)[:, None], np.ones((count, 1)), 0.5)
    assert found.p_value == pytest.approx(4 * count * tail, rel=0.35)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_model_that_is_wrong_about_age_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    expected = rng.gamma(1, 3, (6, 5))
    observed = rng.poisson(expected * rng.lognormal(0, 0.5, (6, 1))).astype(float)
    right, wrong = (log_rank(observed, expected * k, 0.05) for k in (1, rng.lognormal(0, 2, 5)))
    assert wrong.p_value == pytest.approx(right.p_value)
    assert wrong.stands_out == right.stands_out


@pytest.mark.parametrize(("count", "mean"), [(2, 20), (18, 0.3), (18, 10), (150, 2)])
def test_false_alarms_stay_below_the_stated_rate(count, mean):
    rng = np.random.default_rng(count)
    expected = rng.gamma(2, mean / 8, (count, 4))
    tests = (log_rank(rng.poisson(expected) * 1.0, expected, 0.05) for _ in range(400))
    assert np.mean([each.p_value < 0.05 for each in tests]) < 0.05


def test_a_negligible_difference_in_huge_groups_is_let_pass():
    def p_value(first):
        return log_rank(np.array([[first], [1e6], [1e6], [1e6]]), np.ones((4, 1)), 0.02).p_value

    assert p_value(1.1e6) > 0.5
    assert p_value(1.3e6) < 1e-9


def test_expected_counts_are_those_of_the_textbook_log_rank_test():
    frame = units(40, bad=1.0)
    fit = lm.fit(frame, "weibull", "mle")
    shift = next(each for each in compare_groups(fit.inference, fit.data) if each.column == "Shift")
    times, is_blue = frame["time"].to_numpy(), (frame["Shift"] == "blue").to_numpy()
    expected = sum(is_blue[times >= time].mean() for time in times[times < 90])
    assert shift.groups[0].expected == pytest.approx(expected)
    assert shift.groups[0].observed == np.sum(is_blue & (times < 90))


def test_a_bad_plant_is_named_and_the_advice_can_be_pasted():
    caveat = warning(units())
    assert named(caveat) == ["Graz"]
    assert caveat.about == ("Made in",)
    effect = shlex.split(caveat.message.partition("--effect ")[2])[0].removesuffix(",")
    assert warning(units().drop(columns="Shift"), effects=effect) is None
    assert warning(units().drop(columns="Shift"), ignore="Made in") is None
    assert alarms(units(bad=1.0, seed=seed) for seed in range(20)) <= 2


def test_a_column_that_records_the_outcome_is_no_grouping():
    frame = units(bad=1.0)
    frame["Shift"] = np.where(frame["status"] == "failed", frame["Made in"], "in use")
    assert warning(frame) is None


@pytest.mark.parametrize("most_rows", [10_000, 50])
def test_inspections_and_late_entry(monkeypatch, most_rows):
    monkeypatch.setattr(residuals, "_MOST_ROWS", most_rows)

    def inspected(frame):
        frame["entry"] = np.where(frame["Shift"] == "blue", 30, 0)
        frame = frame[frame["time"] > frame["entry"]]
        lower = frame["time"] // 15 * 15
        upper = (lower + 15).where(frame["status"] == "failed")
        return frame.assign(time_lower=lower, time_upper=upper).drop(columns=["time", "status"])

    assert named(warning(inspected(units(800)))) == ["Graz"]
    assert alarms(inspected(units(800, 1.0, seed)) for seed in range(20)) <= 2


def test_bad_shipments_are_named_also_after_loading(tmp_path):
    table = warranty_table(np.random.default_rng(3), bad=2)
    fit = lm.load(lm.fit(table.frame, "weibull", "mle").save(tmp_path / "run"))
    assert named(fit.warnings[0]) == table.bad
    assert '--effect "life ~ (1|Month)" --method nuts' in fit.warnings[0].message
    cells = period_table(fit.inference, fit.data)
    returns = table.frame.iloc[:, 2:].fillna(0).to_numpy(float)
    np.testing.assert_allclose(cells.observed, returns, atol=1e-6)
    is_sound = ~np.isin(cells.cohorts, table.bad)
    assert cells.expected[is_sound].sum() == pytest.approx(returns[is_sound].sum())


@pytest.mark.parametrize("name", ["`Ship Month`", "ship_month"])
def test_modelled_shipments_stand_out_however_the_effect_spells_their_column(name, tmp_path):
    table = warranty_table(np.random.default_rng(3), bad=2)
    has_returns = table.frame.iloc[:, 2:].fillna(0).astype(float).any(axis=1)
    frame = table.frame[has_returns].rename(columns={"Month": "Ship Month"})
    fit = lm.fit(frame, "weibull", "mle", effects=f"life ~ factor({name})", seed=1)
    for each in (fit, lm.load(fit.save(tmp_path))):
        shipments = compare_groups(each.inference, each.data)[0]
        assert shipments.is_modelled
        assert sorted(group.name for group in shipments.unusual) == table.bad


def test_a_wrong_family_does_not_make_young_shipments_differ():
    table = warranty_table(np.random.default_rng(3), bad=0, is_weibull=False)
    assert warning(table.frame, "exponential") is None


def test_a_bad_month_is_not_blamed_on_shipments():
    frame = warranty_table(np.random.default_rng(3), bad=0).frame
    frame["2025-02"] *= 3
    caveat = warning(frame)
    assert [each.by for each in caveat.evidence.groupings] == ["period"]
    assert named(caveat) == ["2025-02"]


@pytest.mark.parametrize("most_rows", [10_000, 1000])
def test_start_dates_give_cohorts_and_periods(monkeypatch, most_rows):
    monkeypatch.setattr(residuals, "_MOST_ROWS", most_rows)
    rng, today = np.random.default_rng(2), pd.Timestamp("2025-01-01")
    start = today - pd.to_timedelta(rng.integers(1, 366, 3000), unit="D")

    def found(lives):
        end = start + pd.to_timedelta(np.ceil(lives), unit="D")
        frame = pd.DataFrame({"start": start, "end": end.where(end <= today)})
        return warning(frame, as_of="2025-01-01")

    lives = 900 * rng.weibull(1.5, 3000)
    assert found(lives) is None
    assert named(found(np.where(start.month == 3, lives / 3, lives))) == ["2024-03"]
    until_storm = (pd.Timestamp("2024-10-15") - start).days.to_numpy()
    is_hit = (until_storm > 0) & (rng.random(3000) < 0.04)
    caveat = found(np.where(is_hit, np.minimum(lives, until_storm), lives))
    assert (caveat.evidence.groupings[0].by, named(caveat)) == ("period", ["2024-10"])
