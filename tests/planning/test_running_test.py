"""A running test, and plans that start from an earlier fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifemix as lm

PRIOR = {"scale": "inverse_gamma(2,200)"}


@pytest.fixture(scope="module")
def fit():
    """The failure rate's posterior is gamma(5, 200 + the time on test)."""
    data = lm.read(failures=[10, 25, 40], survivors=[50] * 17)
    return lm.fit(data, "exponential", "exact", priors=PRIOR)


def test_the_chances_agree_with_the_conjugate_posterior_of_each_future(fit):
    rng, exposure = np.random.default_rng(0), 200 + 75 + 17 * 50
    lives = rng.exponential(1 / rng.gamma(5, 1 / exposure, (40_000, 1)), (40_000, 17))
    found = lm.plan("running", from_=fit, require="mean_life>200", duration=240, reps=40, seed=1)
    assert found.probability == pytest.approx(stats.gamma.cdf(exposure / 200, 5), abs=0.02)
    for stretch in found.further:
        failures = (lives <= stretch["time"]).sum(axis=1)
        total = exposure + np.minimum(lives, stretch["time"]).sum(axis=1)
        met = stats.gamma.cdf(total / 200, 5 + failures)
        assert stretch["chance_shown"] == pytest.approx(np.mean(met >= 0.9), abs=0.045)
        assert stretch["chance_refuted"] == pytest.approx(np.mean(met <= 0.1), abs=0.045)
        assert stretch["expected_failures"] == pytest.approx(failures.mean(), abs=0.3)
    refits = found.simulated
    assert abs(refits["chance_shown"] - np.mean(met >= 0.9)) < 4 * refits["mcse"]["chance_shown"]
    assert found.scheme == "type1(n=20,T=290)"


def test_a_saved_posterior_plans_as_the_same_prior_does(fit, tmp_path):
    asked = {"require": "mean_life>150", "duration": 100, "failures": 3, "confidence": 0.97}
    saved = lm.plan("assurance", from_=fit.save(tmp_path / "run"), reps=0, **asked)
    stated = lm.plan(
        "assurance", "exponential", priors={"scale": "inverse_gamma(5,1125)"}, reps=0, **asked
    )
    assert saved.units == pytest.approx(stated.units, abs=1)


def test_a_future_that_swamps_the_posterior_is_flagged():
    data = lm.read(failures=[0.2, 0.9], survivors=[1.0] * 3000)
    priors = {"shape": "between(0.8,2)", "scale": "between(20,2000)"}
    fit = lm.fit(data, "weibull", priors=priors, seed=1)
    found = lm.plan("running", from_=fit, require="b_life(10)>50", duration=400, reps=0, seed=1)
    assert "plan_unstable" in [caveat.code for caveat in found.warnings]


def test_a_fit_that_cannot_go_on_is_refused(fit):
    asked = {"require": "mean_life>200"}
    with pytest.raises(lm.InputError, match="without --method"):
        lm.plan("running", from_=lm.fit(fit.data, "exponential", "mle"), **asked)
    finished = lm.fit(lm.read(failures=[1, 2, 3]), "exponential", "exact")
    with pytest.raises(lm.InputError, match="still on test"):
        lm.plan("running", from_=finished, **asked)
    with pytest.raises(lm.InputError, match="Leave out --model, --fix"):
        lm.plan("running", from_=fit, fixed={"scale": 2}, **asked)


def test_a_labelled_survivor_follows_its_own_component():
    """Only component 2 is still on test, and its rate's posterior is gamma(5, 1000 + 1585)."""
    status, count = ["failed"] * 4 + ["censored"], [1, 1, 1, 1, 30]
    table = {"time": [5, 8, 40, 45, 50], "status": status, "component": [1, 1, 2, 2, 2]}
    priors = {"scale1": "inverse_gamma(3,60)", "scale2": "inverse_gamma(3,1000)"}
    data = pd.DataFrame(table | {"count": count})
    fit = lm.fit(data, "exponential+exponential", "exact", priors=priors, fixed={"p1": 0.9})
    found = lm.plan("running", from_=fit, require="mean_life>60", duration=300, seed=1)
    expected = 30 * (1 - (2585 / 2885) ** 5)
    assert found.further[-1]["expected_failures"] == pytest.approx(expected, abs=0.4)
    assert found.simulated is None
    assert found.notes == [
        "The plan is not simulated, because a refit would lose survivors' labels."
    ]
