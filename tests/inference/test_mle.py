import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

import lifemix as lm
from lifemix.errors import NoEstimateError
from lifemix.fitting import pipeline
from lifemix.inference import mle
from lifemix.inference.contract import Options
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.methods import MLE_INTERVALS
from lifemix.inference.search.spikes import spikes
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.reading.read import read
from lifemix.rows.table import Data

TWO = Model("weibull+weibull")


def fit(model, data, **options):
    return mle.infer(*match(model, data), Options(**options))


def warning(inference, code):
    (message,) = (caveat.message for caveat in inference.caveats if caveat.code == code)
    return message


def two_weibulls(n, seed=0):
    rng = np.random.default_rng(seed)
    lives = np.where(rng.random(n) < 0.3, 20 * rng.weibull(1.2, n), 100 * rng.weibull(4, n))
    return Data.from_arrays(np.minimum(lives, 110), np.where(lives > 110, np.inf, lives))


def scipy_log_likelihood(theta, data):
    p, shape1, scale1, shape2, scale2 = theta
    failed, survived = data.lower[data.is_exact], data.lower[data.is_censored]
    density, survival = (
        p * f(x, shape1, scale=scale1) + (1 - p) * f(x, shape2, scale=scale2)
        for f, x in ((stats.weibull_min.pdf, failed), (stats.weibull_min.sf, survived))
    )
    return np.log(density).sum() + np.log(survival).sum()


def test_the_censored_exponential_has_its_closed_forms():
    found = fit(Model("exponential"), Data.from_arrays([2.0, 3, 7, 9], [2, 3, 7, np.inf], count=2))
    scale, height = found.parameters["scale"], -6 * math.log(7) - 6
    assert scale.estimate == pytest.approx(7, rel=1e-9)
    assert scale.sd == pytest.approx(7 / math.sqrt(6), rel=1e-6)
    assert scale.intervals["wald"] == pytest.approx(stats.norm.interval(0.95, 7, scale.sd))
    assert {key: found.figures[key] for key in ("log_likelihood", "aic", "bic")} == pytest.approx(
        {"log_likelihood": height, "aic": 2 - 2 * height, "bic": math.log(8) - 2 * height}
    )


def test_the_published_hybrid_example():
    model = Model("inverse_chen+inverse_compound_rayleigh", fixed={"beta1": 1.2, "beta2": 2.5})
    found = fit(model, read("hybrid_example")).parameters
    assert found["lam1"].intervals["wald"] == pytest.approx((0.98861, 3.57902), abs=1e-5)
    assert found["lam2"].intervals["wald"] == pytest.approx((1.66564, 4.66152), abs=1e-5)
    assert found["p1"].intervals["wald"] == pytest.approx((0.22814, 0.59431), abs=1e-5)
    assert found["p2"].sd == pytest.approx(found["p1"].sd)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("name", "height"), [("aarset", -212.93228), ("windshield", -170.0795)])
def test_the_highest_real_maximum_is_found_with_any_seed(name, height, seed):
    found = fit(TWO, read(name), seed=seed)
    assert found.figures["log_likelihood"] == pytest.approx(height, abs=1e-4)
    assert found.parameters["scale1"].estimate < found.parameters["scale2"].estimate
    assert not found.caveats


def test_a_higher_spike_is_discarded_and_mentioned():
    data = two_weibulls(40)
    data = data.followed_by(Data.from_arrays([50.0, 50.00001, 50.00002]))
    found = fit(TWO, data)
    assert not spikes(found.model, data, found.point).any()
    assert any("spike" in note for note in found.notes)


def test_a_collapse_onto_many_tied_failures_is_no_estimate():
    data = two_weibulls(80).followed_by(Data.from_arrays([50.0], count=6))
    found = fit(TWO, data)
    assert max(found.parameters[name].estimate for name in ("shape1", "shape2")) < 100
    assert any("spike" in note for note in found.notes)


@pytest.mark.parametrize(("width", "warnings"), [(0.01, []), (0.3, ["weakly_identified"])])
def test_a_small_cluster_is_found_and_doubted_if_chance_could_make_it(width, warnings):
    lives = stats.weibull_min.ppf((np.arange(400) + 0.5) / 400, 2, scale=100)
    found = fit(TWO, Data.from_arrays([*lives, *np.linspace(60, 60 + width, 6)]))
    assert found.parameters["scale1"].estimate == pytest.approx(60, abs=width)
    assert [caveat.code for caveat in found.caveats] == warnings


def test_scipy_agrees_on_the_maximum_and_its_information():
    data = two_weibulls(200)
    found = fit(TWO, data)
    assert found.figures["log_likelihood"] == pytest.approx(scipy_log_likelihood(found.point, data))
    steps = np.diag(1e-3 * found.point)
    corners = {
        (a, b): [
            [scipy_log_likelihood(found.point + a * s + b * t, data) for s in steps] for t in steps
        ]
        for a in (1, -1)
        for b in (1, -1)
    }
    hessian = sum(a * b * np.array(values) for (a, b), values in corners.items())
    hessian /= 4 * np.outer(steps.diagonal(), steps.diagonal())
    errors = [found.parameters[name].sd for name in TWO.free]
    np.testing.assert_allclose(errors, np.sqrt(np.linalg.inv(-hessian).diagonal()), rtol=1e-3)
    assert np.max(list(corners.values())) < found.figures["log_likelihood"] + 1e-9
    assert found.draws_from == "normal approximation"
    assert np.log(found.draws[0, :, 4]).std() == pytest.approx(errors[4] / found.point[4], rel=0.06)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_time_unit_changes_only_the_scales(unit):
    data = two_weibulls(100)
    scaled = fit(TWO, Data.from_arrays(data.lower * unit, data.upper * unit))
    np.testing.assert_allclose(
        scaled.point, fit(TWO, data).point * [1, 1, unit, 1, unit], rtol=1e-6
    )


def test_priors_and_their_bounds_play_no_part():
    data = two_weibulls(100)
    found = fit(TWO.replace(priors={"shape2": "uniform(0,2)"}), data)
    np.testing.assert_allclose(found.point, fit(TWO, data).point)
    assert any("no priors" in note for note in found.notes)


def test_compressed_data_give_the_maximum_of_the_full_data():
    model, data = match(TWO, two_weibulls(30_000))
    found, compact = pipeline.infer(model, data, Options(), "mle")
    assert len(compact) < len(data) / 10
    height = scipy_log_likelihood(found.point, data)
    assert found.figures["log_likelihood"] == pytest.approx(height, abs=1e-6)
    assert height > scipy_log_likelihood([0.3, 1.2, 20, 4, 100], data)


def test_too_few_failures_are_refused():
    with pytest.raises(NoEstimateError, match=r"have 2, and .* has 5") as refusal:
        fit(TWO, Data.from_arrays([1.0, 2, 3], [1, 2, np.inf], count=[1, 1, 50]))
    assert refusal.value.cause == "too_few_failures"


def test_the_limit_is_named_when_a_lomax_becomes_an_exponential():
    data = read("carbon_fibre")
    found = fit(Model("lomax"), data, intervals=MLE_INTERVALS)
    message = warning(found, "mle_at_boundary")
    assert "alpha goes to infinity and theta goes to 0" in message
    assert f"alpha × theta near {1 / data.lower.mean():.5g}" in message
    assert found.figures["log_likelihood"] == pytest.approx(-69 * (math.log(data.lower.mean()) + 1))
    alpha = found.parameters["alpha"]
    assert (alpha.sd, alpha.intervals["wald"], alpha.intervals["boot_p"]) == (None, None, None)
    assert alpha.intervals["profile"][0] > 1
    assert alpha.intervals["profile"][1] is None
    assert np.isfinite(found.draws).all()


def test_a_needless_component_is_named():
    message = warning(
        fit(Model("exponential+exponential"), read("carbon_fibre")), "mle_at_boundary"
    )
    assert "coincide" in message or "vanishes" in message


def test_a_vanishing_weight_is_named():
    found = fit(Model("weibull+immortal"), read("carbon_fibre"))
    assert "p2 goes to 0" in warning(found, "mle_at_boundary")


def test_a_mode_that_never_failed_is_named():
    data = Data.from_arrays([1.0, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, np.inf], component=[1] * 5 + [0])
    found = fit(Model("weibull*weibull"), data)
    assert "component 2 explains no failure" in warning(found, "mle_at_boundary")


def test_an_unbounded_likelihood_has_no_scores():
    found = fit(Model("weibull"), Data.from_arrays([3.0, 3, 3]), intervals=("profile",))
    assert "shape goes to infinity" in warning(found, "mle_at_boundary")
    assert found.figures == dict.fromkeys(["log_likelihood", "aic", "bic", "covariance"])


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_the_exponential_profile_solves_its_equation(level):
    data = Data.from_arrays([2.0, 3, 7, 9], [2, 3, 7, np.inf])
    found = fit(Model("exponential"), data, intervals=("profile",), level=level)
    low, high = found.parameters["scale"].intervals["profile"]
    assert low < 7 < high
    for end in (low, high):
        deviance = 6 * (math.log(end / 7) + 7 / end - 1)
        assert deviance == pytest.approx(stats.chi2.ppf(level, 1), abs=1e-4)


def test_the_profile_of_a_rate_whose_unit_depends_on_the_exponent():
    lives = 500 * np.random.default_rng(1).weibull(2, 25)
    found = fit(Model("weibull_rate"), Data.from_arrays(lives), intervals=("profile",))
    for alpha in found.parameters["alpha"].intervals["profile"]:

        def loss(theta, alpha=alpha):
            return -stats.weibull_min.logpdf(lives, theta, scale=alpha ** (-1 / theta)).sum()

        best = optimize.minimize_scalar(loss, bounds=(0.5, 5), method="bounded").fun
        assert 2 * (found.figures["log_likelihood"] + best) == pytest.approx(3.8415, abs=1e-3)


def test_the_profiles_of_three_weights_are_binomial_when_all_units_are_labelled():
    counts = np.array([4, 10, 16])
    data = Data.from_arrays(np.arange(1.0, 31), component=np.repeat([1, 2, 3], counts))
    found = fit(Model("exponential+exponential+exponential"), data, intervals=("profile",))
    for name, count in zip(("p1", "p2", "p3"), counts, strict=True):
        low, high = found.parameters[name].intervals["profile"]
        heights = stats.binom.logpmf(count, 30, [count / 30, low, high])
        assert low < high
        np.testing.assert_allclose(2 * (heights[0] - heights[1:]), 3.8415, atol=1e-3)


def test_the_profile_spans_a_second_maximum_that_is_nearly_as_high():
    found = fit(TWO, read("windshield"), intervals=("wald", "profile"))
    maximum = find_maximum(*match(TWO, read("windshield")), np.random.default_rng(0))
    assert maximum.log_likelihood - maximum.others.values[0] < 1.92
    second = maximum.target.to_natural(maximum.others.points[0])
    for name, value in zip(TWO.free, second, strict=True):
        low, high = found.parameters[name].intervals["profile"]
        assert low < value < (high or math.inf)
    assert any("Another maximum" in note for note in found.notes)


def test_three_unlabelled_components_reach_the_maximum_that_em_finds_from_the_truth():
    rng = np.random.default_rng(0)
    weights, means, sds = np.array([[0.2, 0.5, 0.3], [0.0, 2.0, 3.5], [0.4, 0.5, 0.3]])
    member = rng.choice(3, 300, p=weights)
    logs = rng.normal(means[member], sds[member])[:, None]
    for _ in range(500):
        joint = weights * stats.norm.pdf(logs, means, sds)
        share = joint / joint.sum(axis=1, keepdims=True)
        weights, means = share.mean(axis=0), (share * logs).sum(axis=0) / share.sum(axis=0)
        sds = np.sqrt((share * (logs - means) ** 2).sum(axis=0) / share.sum(axis=0))
    found = fit(Model("lognormal+lognormal+lognormal"), Data.from_arrays(np.exp(logs[:, 0])))
    height = np.log(joint.sum(axis=1)).sum() - logs.sum()
    assert found.figures["log_likelihood"] == pytest.approx(height, abs=1e-6)
    np.testing.assert_allclose(found.point[:2], weights[:2], rtol=1e-4)


def test_the_covariance_is_the_inverse_of_the_observed_information():
    """Labelled exponentials without censoring have independent estimates of known variance."""
    times, modes = [1.0, 2.5, 4.0, 0.5, 30.0, 12.0, 45.0], list("aaaabbb")
    mixture = lm.fit({"time": times, "mode": modes}, "exponential+exponential", "mle").to_dict()
    names, found = ["p1", "p2", "scale1", "scale2"], mixture["covariance"]
    share = 4 / 7 * 3 / 7 / 7
    expected = np.diag([share, share, 2.0**2 / 4, 29.0**2 / 3])
    expected[0, 1] = expected[1, 0] = -share
    matrix = [[found[a][b] for b in names] for a in names]
    np.testing.assert_allclose(matrix, expected, rtol=1e-6, atol=1e-8)

    def log_likelihood(shape, scale):
        return mpmath.fsum(
            mpmath.log(shape / t) + shape * mpmath.log(t / scale) - (t / scale) ** shape
            for t in times
        )

    weibull = lm.fit(times, "weibull", "mle").to_dict()
    at = [each["estimate"] for each in weibull["parameters"].values()]
    bends = [float(mpmath.diff(log_likelihood, at, (2 - i, i))) for i in range(3)]
    matrix = [list(row.values()) for row in weibull["covariance"].values()]
    np.testing.assert_allclose(matrix, np.linalg.inv(-np.array([bends[:2], bends[1:]])), rtol=1e-6)


def test_there_is_no_covariance_at_a_boundary():
    assert lm.fit([9.0, 10.0, 11.0, 12.0], "lomax", "mle").to_dict()["covariance"] is None
