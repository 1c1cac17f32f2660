"""Losses and estimators of the user's own, in a study."""

import threading

import numpy as np
import pytest

import lifemix as lm
from lifemix.inference.own_loss import Loss
from lifemix.study import read_study
from tests.study.running import run_study


def scaled_mle(factor):
    return lambda model, data: {"scale": factor * float(data.lower @ data.count) / data.failed}


def figures(result, statistic, parameter="scale"):
    return {
        (row["method"], row["loss"]): row["value"]
        for row in result.rows
        if (row["statistic"], row["parameter"]) == (statistic, parameter)
    }


def test_an_estimator_sees_the_same_samples_as_the_methods_in_any_process(record, tmp_path):
    record |= {"methods": ["mle", "by_hand"], "quantities": ["b_life(50)"]}
    own = {"by_hand": scaled_mle(1.0), "unlisted": scaled_mle(8 / 9)}
    result = run_study(record, tmp_path, jobs=2, estimators=own)
    for name in ("scale", "b_life(50)"):
        mse, mean = figures(result, "mse", name), figures(result, "mean", name)
        assert mse["by_hand", None] == pytest.approx(mse["mle", None], rel=1e-6)
        assert mean["unlisted", None] == pytest.approx(8 / 9 * mean["mle", None], rel=1e-6)


def test_samples_without_an_estimate_are_counted_and_other_parameters_left_out(record, tmp_path):
    def scale_only(model, data):
        return None if data.failed == 1 else scaled_mle(1.0)(model, data)

    record |= {"model": "weibull", "schemes": ["type1(n=4,T=1)"], "methods": ["mine"]}
    record["truths"] = {"a": {"shape": 1.0, "scale": 2.0}}
    result = run_study(record, tmp_path, jobs=1, estimators={"mine": scale_only})
    lost = {row["cause"]: row["count"] for row in result.unusable}
    assert lost["arithmetic_error"] == pytest.approx(200 * np.exp(-2), abs=15)
    assert lost["no_estimate"] == pytest.approx(800 * np.exp(-1.5) * -np.expm1(-0.5), abs=20)
    assert {row["parameter"] for row in result.rows} == {"scale"}
    assert result.rows[0]["reps_used"] == 200 - sum(lost.values())


def test_an_estimator_runs_under_each_set_of_priors(record):
    record["priors"] = {"low": {"scale": "gamma(1,1)"}, "high": {"scale": "gamma(9,1)"}}
    arms = read_study(record, estimators={"mine": scaled_mle(1.0)}).arms[1:]
    assert {arm.prior_name: str(arm.model.priors["scale"]) for arm in arms} == {
        name: priors["scale"] for name, priors in record["priors"].items()
    }


@pytest.mark.parametrize(
    ("estimators", "message"),
    [
        ({"mle": scaled_mle(1.0)}, "another name"),
        ([scaled_mle(1.0)], "maps names to functions"),
        ({"mine": lambda data: {}}, r"TypeError.*function\(model, data\)"),
        ({"mine": lambda model, data: 2.0}, "must return a dict"),
        ({"mine": lambda model, data: {"scael": 2.0}}, "Did you mean 'scale'"),
        ({"mine": lambda model, data: {"scale": [1, 2]}}, "one number for scale"),
    ],
)
def test_a_faulty_estimator_is_refused_before_any_work(record, tmp_path, estimators, message):
    with pytest.raises(lm.InputError, match=message):
        run_study(record, tmp_path / "out", estimators=estimators)
    assert not (tmp_path / "out").exists()


def test_an_estimator_that_cannot_be_sent_to_workers_says_what_to_do(record, tmp_path):
    lock = threading.Lock()
    own = {"mine": lambda model, data: {"scale": 1.0 + lock.locked()}}
    with pytest.raises(lm.InputError, match="jobs=1"):
        run_study(record, tmp_path, jobs=2, estimators=own)


def test_an_own_squared_error_gives_the_built_in_results(record, tmp_path):
    record |= {"methods": ["bayes", "exact", "lindley", "tierney_kadane"], "reps": 6}
    record["priors"] = {"a": {"scale": "gamma(4,2)"}}
    square = Loss("square", lambda estimate, value: (estimate - value) ** 2)
    means = figures(run_study(record, tmp_path, jobs=1, losses=[square]), "mean")
    for method in ("bayes", "exact", "lindley"):
        assert means[method, "square"] == pytest.approx(means[method, "se"], rel=1e-3)
    assert ("tierney_kadane", "square") not in means
    for method, message in (("mle", "needs a posterior"), ("tierney_kadane", "cannot take")):
        with pytest.raises(lm.InputError, match=message):
            read_study(record | {"methods": [method], "losses": [square]})


def test_an_edited_function_never_resumes_a_study(record, tmp_path):
    def run(estimator, power=1):
        loss = Loss("mine", lambda estimate, value: abs(estimate - value) ** power)
        study = record | {"methods": ["exact"], "losses": [loss], "reps": 4}
        return run_study(study, tmp_path, jobs=1, estimators={"own": estimator})

    def first(model, data):
        return {"scale": data.lower.max() if data.failed else 1.0}

    def renamed(model, sample):
        """Neither names nor comments are a change."""
        return {"scale": sample.lower.max() if sample.failed else 1.0}

    def edited_where_no_sample_goes(model, data):
        return {"scale": data.lower.max() if data.failed else 2.0}

    def calls_something_else(model, data):
        return {"scale": data.lower.min() if data.failed else 1.0}

    run(first)
    assert run(renamed).resumed == 2
    for edited in (edited_where_no_sample_goes, calls_something_else):
        with pytest.raises(lm.InputError, match="another function for the estimator own"):
            run(edited)
    with pytest.raises(lm.InputError, match="another function for the loss mine"):
        run(first, power=2)
