import csv

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.inference import mle
from lifemix.model.matching import match
from lifemix.study import statistics
from lifemix.study.samples import simulate
from tests.study.running import run_study


def figure(result, **wanted):
    (row,) = [row for row in result.rows if wanted.items() <= row.items()]
    return row


def assert_near(row, expected):
    assert abs(row["value"] - expected) < 4 * row["mcse"], (row, expected)


def test_the_mle_of_an_exponential_has_its_known_sampling_distribution(record, tmp_path):
    result = run_study(record | {"reps": 3000, "intervals": ["wald"]}, tmp_path, jobs=1)
    estimate, half = stats.gamma(8, scale=2 / 8), stats.norm.ppf(0.975) / 8**0.5
    assert_near(figure(result, statistic="mean"), 2)
    assert_near(figure(result, statistic="bias"), 0)
    assert_near(figure(result, statistic="mse"), estimate.var())
    assert_near(figure(result, statistic="length"), 4 * half)
    covered = estimate.cdf(2 / (1 - half)) - estimate.cdf(2 / (1 + half))
    assert_near(figure(result, statistic="coverage"), covered)
    mcse = figure(result, statistic="mean")["mcse"]
    assert mcse == pytest.approx(estimate.std() / 3000**0.5, rel=0.1)
    assert not result.caveats


@pytest.mark.parametrize(
    ("method", "reps"), [("bayes", 100), ("exact", 20), ("nuts", 3), ("metropolis", 3)]
)
def test_every_route_to_the_posterior_sees_the_samples_of_the_mle(record, tmp_path, method, reps):
    """Under the prior 1/scale, the posterior is inverse gamma with shape 8 and scale 8 MLEs."""
    change = {"methods": ["mle", method], "reps": reps, "intervals": ["eti"]}
    change["priors"] = {"vague": {"scale": "reciprocal"}}
    plain, bayes = run_study(record | change, tmp_path, jobs=1).replications
    posterior = stats.invgamma(8, scale=8 * plain.estimates[""])
    assert (abs(bayes.estimates["se"] - posterior.mean()) < 4 * posterior.std() / 400**0.5).all()
    beyond = posterior.sf(bayes.intervals["eti"][..., 1])
    assert abs(beyond.mean() - 0.025) < 4 * (0.025 / 400 / reps) ** 0.5


def test_empty_components_are_counted_and_a_proper_prior_keeps_them(record, tmp_path):
    record |= {
        "model": "exponential+exponential",
        "schemes": ["type2(n=10,R=10)"],
        "methods": ["mle", "bayes"],
        "truths": {"a": {"p1": 0.1, "scale1": 1, "scale2": 1}},
        "priors": {"default": {}, "vague": {"scale1": "reciprocal"}},
    }
    result = run_study(record, tmp_path, jobs=1)
    lost = {r["prior"]: r["count"] for r in result.unusable if r["cause"] == "empty_component"}
    assert set(lost) == {None, "vague"}
    assert lost[None] == lost["vague"]
    assert abs(lost[None] - 200 * 0.9**10) < 4 * stats.binom(200, 0.9**10).std()
    used = {r["prior"]: r["reps_used"] for r in result.rows if r["parameter"] == "p1"}
    assert used == {None: 200 - lost[None], "vague": 200 - lost[None], "default": 200}
    assert "unusable_replications" in [caveat.code for caveat in result.caveats]


def test_tests_that_never_end_are_counted(record, tmp_path):
    record |= {"model": "exponential+immortal", "truths": {"a": {"p1": 0.01, "scale1": 1}}}
    result = run_study(record, tmp_path, jobs=1)
    assert [(row["cause"], row["count"]) for row in result.unusable] == [("never_ended", 200)]
    assert {(row["value"], row["reps_used"]) for row in result.rows} == {(None, 0)}


def test_priors_without_any_posterior_are_refused_before_a_file_is_written(record, tmp_path):
    record |= {"model": "lomax", "truths": {"a": {"alpha": 2, "theta": 1}}, "methods": ["bayes"]}
    record["priors"] = {"flat": {"alpha": "flat", "theta": "flat"}}
    with pytest.raises(lm.InputError, match=r"In priors 'flat'.*improper"):
        run_study(record, tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_an_unlabelled_truth_in_falling_order_is_renumbered(record, tmp_path):
    record |= {
        "model": "exponential+exponential",
        "labelled": False,
        "schemes": ["type2(n=300,R=300)"],
        "methods": ["mle", "bayes"],
        "reps": 30,
        "truths": {"a": {"p1": 0.3, "scale1": 100, "scale2": 1}},
    }
    result = run_study(record, tmp_path, jobs=1)
    for method in record["methods"]:
        assert_near(figure(result, method=method, parameter="p1", statistic="mean"), 0.7)
        assert_near(figure(result, method=method, parameter="scale2", statistic="bias"), 0)
    assert [caveat.code for caveat in result.caveats] == ["truth_renumbered"]


def test_medians_appear_only_where_outliers_rule():
    values = np.random.default_rng(0).normal(size=1000)
    assert set(statistics.of_estimates(values, 0)) == {"mean", "bias", "mse"}
    values[0] = 1e6
    median = statistics.of_estimates(values, 0)["median"]
    assert median.value == pytest.approx(np.median(values))
    assert median.mcse == pytest.approx((np.pi / 2 / 1000) ** 0.5, rel=0.35)


def test_an_unbounded_interval_covers_but_has_no_length():
    found = statistics.of_intervals(np.array([[0, np.inf], [2, 3], [np.nan, np.nan]]), 1)
    assert (found["coverage"].value, found["coverage"].reps_used) == (0.5, 2)
    assert (found["length"].value, found["length"].reps_used) == (1, 1)


def test_the_files_hold_the_results_and_keep_names_as_text(record, tmp_path):
    name = "=<b>|$x_&%"
    record |= {"truths": {name: {"scale": 2.0}}, "intervals": ["wald"]}
    result = lm.run_study(record, tmp_path, jobs=1)
    with open(tmp_path / "results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["value"]) for row in rows] == [
        r["value"] for r in result.to_dict()["results"]
    ]
    assert rows[0]["truth"] == f"'{name}"
    mean = f"{result.rows[0]['value']:.3f} ({result.rows[0]['mcse']:.3f})"
    markdown, latex = ((tmp_path / f"tables.{kind}").read_text() for kind in ("md", "tex"))
    assert f"| type2(n=12,R=8) | mean | {mean} |" in markdown
    assert "<b>" not in markdown
    assert f"type2(n=12,R=8) & mean & {mean}" in latex
    assert r"=\textless{}b\textgreater{}\textbar{}\$x\_\&\%" in latex
    for plot in ("mse.png", "coverage.png"):
        assert (tmp_path / plot).read_bytes().startswith(b"\x89PNG")


def test_a_threshold_is_estimated_in_a_study_as_in_a_single_fit(record, tmp_path):
    """With few failures some samples have only the unbounded edge, and some a maximum beside it."""
    record |= {"model": "weibull3", "schemes": ["type2(n=20,R=20)"], "reps": 20}
    record["truths"] = {"a": {"shape": 1.6, "scale": 2, "threshold": 3}}
    result = run_study(record, tmp_path, jobs=1)
    (arm,), (found,) = result.study.arms, result.replications
    samples = simulate(arm, 0)
    assert set(found.causes) == {None, "mle_at_boundary"}
    for i, cause in enumerate(found.causes):
        if cause is None:
            single = mle.infer(*match(arm.model, samples.data(i)), arm.options)
            assert found.estimates[""][i] == pytest.approx(single.point, rel=1e-3)
        else:
            with pytest.raises(lm.NoEstimateError, match="has no maximum"):
                mle.infer(*match(arm.model, samples.data(i)), arm.options)
