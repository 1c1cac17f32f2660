"""Quantities, costs, effects and lots, where exponential or lognormal lives have closed forms."""

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.study import read_study
from lifemix.study.samples import simulate, true_quantities
from tests.study.running import run_study

LOADS = {
    "model": "exponential",
    "effects": ["life ~ log(load)"],
    "schemes": {"even": ["type2(n=12,R=8) at load=1", "type2(n=12,R=8) at load=4"]},
    "methods": ["mle"],
    "reps": 400,
    "truths": {"a": {"scale": 2.0, "life:log(load)": -1.0}},
}
LOTS = {
    "model": "lognormal",
    "fixed": {"sigma": 0.1},
    "effects": ["life ~ (1|lot)"],
    "schemes": [[f"type2(n=4,R=4) at lot={lot}" for lot in "abcd"]],
    "methods": ["nuts"],
    "quantities": ["b_life(50)"],
    "truths": {"a": {"mu": 1.0, "life:sd(lot)": 0.5}},
}


def assert_near(rows, expected, **wanted):
    (row,) = [row for row in rows if wanted.items() <= row.items()]
    assert abs(row["value"] - expected) <= 4 * row["mcse"], (row, expected)


def test_quantities_are_judged_against_their_true_values(record, tmp_path):
    record |= {"quantities": ["reliability(1)", "hazard(3)"], "reps": 1000}
    result = run_study(record, tmp_path, jobs=1)
    scale, truth = stats.gamma(8, scale=2 / 8), np.exp(-1 / 2)
    mse = scale.expect(lambda s: (np.exp(-1 / s) - truth) ** 2)
    assert_near(result.rows, mse, parameter="reliability(1)", statistic="mse")
    assert_near(result.rows, 0.5 / 7, parameter="hazard(3)", statistic="bias")
    truths = result.to_dict()["quantities"]["a"]
    assert truths == pytest.approx({"reliability(1)": truth, "hazard(3)": 0.5})


@pytest.mark.parametrize(("method", "reps"), [("bayes", 20), ("exact", 5), ("nuts", 2)])
def test_a_quantity_under_a_loss_is_that_of_the_conjugate_posterior(record, tmp_path, method, reps):
    """Under the prior 1/scale, the hazard's posterior is gamma with shape 8 and rate 8 MLEs."""
    record |= {"methods": ["mle", method], "quantities": ["hazard(1)"], "losses": ["linex(2)"]}
    record |= {"priors": {"vague": {"scale": "reciprocal"}}, "reps": reps}
    mle, bayes = run_study(record, tmp_path, jobs=1).replications
    rate = 8 * mle.estimates[""][:, 0]
    gaps = bayes.estimates["linex(2)"][:, 1] - 4 * np.log1p(2 / rate)
    assert (abs(gaps) < 4 * stats.gamma(8, scale=1 / rate).std() / 400**0.5).all()


def test_each_scheme_has_its_expected_cost(record, tmp_path):
    record |= {"schemes": {"count": "type2(n=12,R=8)", "clock": "type1(n=30,T=1)"}, "reps": 1000}
    costs = run_study(record, tmp_path, jobs=1).costs
    assert_near(costs, 2 * (1 / np.arange(5, 13)).sum(), scheme="count", statistic="duration")
    assert_near(costs, 2 * 8, scheme="count", statistic="time_on_test")
    assert_near(costs, 30 * -np.expm1(-0.5), scheme="clock", statistic="failures")
    assert lm.load_study(tmp_path).costs == costs


def test_an_accelerated_test_has_its_known_sampling_distribution(tmp_path):
    """Each load's MLE is its scale times gamma(8) / 8, and the line passes through both."""
    asked = {"quantities": ["mean_life"], "given": {"load": 1}, "intervals": ["boot_p"]}
    result = run_study(LOADS | asked | {"bootstrap": 39}, tmp_path, jobs=1)
    variance = 2 * stats.loggamma(8).var() / np.log(4) ** 2
    assert_near(result.rows, variance, parameter="life:log(load)", statistic="mse")
    assert_near(result.rows, 4, parameter="mean_life", statistic="mean")
    assert_near(result.rows, 4**2 / 8, parameter="mean_life", statistic="mse")
    assert result.to_dict()["reference"] == {"load": 2}
    # The slope's error is a pivot, and its law is symmetric, so the percentiles are exact.
    assert_near(result.rows, 0.95, parameter="life:log(load)", statistic="coverage")


@pytest.mark.parametrize(("stated", "scale"), [({}, 4), ({"reference": {"load": 4}}, 8)])
def test_a_truth_means_the_same_under_every_scheme(stated, scale):
    schemes = [f"type2(n=50,R=50) at load=1; type2(n={n},R={n}) at load=4" for n in (50, 2)]
    for arm in read_study(LOADS | stated | {"schemes": schemes}).arms:
        lives = simulate(arm, 0).observed.lower[:, :50].ravel()
        assert stats.kstest(lives, stats.expon(scale=scale).cdf).pvalue > 1e-3


def test_every_replication_has_lots_of_its_own():
    (arm,) = read_study(LOTS).arms
    means = np.log(simulate(arm, 0).observed.lower).reshape(100, 4, 4).mean(axis=2)
    spread = stats.norm(1, np.hypot(0.5, 0.1 / 2))
    assert stats.kstest(means.ravel(), spread.cdf).pvalue > 1e-3
    new_lot = np.log(true_quantities(arm, 100)[:, 0])
    assert new_lot.std() == pytest.approx(0.5, rel=0.02)
    assert abs(np.corrcoef(new_lot, means[:, 0])[0, 1]) < 4 / 100**0.5
    (named,) = read_study(LOTS | {"given": {"lot": "c"}}).arms
    assert abs(np.log(true_quantities(named, 100)[:, 0]) - means[:, 2]).max() < 5 * 0.1 / 2


def test_a_study_of_lots_reports_their_spread_and_not_each_lot(tmp_path):
    result = run_study(LOTS | {"reps": 2}, tmp_path, jobs=1)
    assert {row["parameter"] for row in result.rows} == {"mu", "life:sd(lot)", "b_life(50)"}
    assert max(row["reps_used"] for row in result.rows) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schemes": ["type1(n=9,T=1)"]}, "need each unit's load"),
        ({"schemes": ["type1(n=9,T=1) at load=2"]}, "is constant"),
        ({"truths": {"a": {"scale": 1}}}, r"no value for life:log\(load\).*in quotes"),
        ({"quantities": ["mean_life"]}, "Add given = { load = VALUE }"),
        ({"quantities": ["mean"]}, "Unknown quantity"),
        ({"given": {"load": 1}}, "Add both"),
        ({"quantities": ["mean_life"], "given": {"load": "high"}}, "`given` load takes a plain"),
        ({"reference": {"lod": 1}}, "column in `reference`"),
        ({"reference": 2}, "gives columns their values"),
        ({"effects": [], "reference": {"load": 1}}, "has no effects"),
        ({"methods": ["bayes"], "reference": {"load": 90}}, "default priors"),
        (LOTS | {"methods": ["mle"]}, "need a sampler"),
        (
            {"model": "lomax", "effects": [], "quantities": ["mean_life"]}
            | {"truths": {"a": {"alpha": 0.9, "theta": 1}}},
            "mean_life has no finite value",
        ),
    ],
)
def test_a_wrong_design_is_refused_with_the_remedy(change, message):
    with pytest.raises(lm.InputError, match=message):
        read_study(LOADS | change)
