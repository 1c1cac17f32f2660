import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.inference import mle
from lifemix.inference.contract import Options
from lifemix.inference.maxima.bootstrap import resample
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.simulation import simulate_tests
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

ONE, TWO = Model("exponential"), Model("exponential+exponential")


def simulate(model, theta, scheme, size=1, labelled=True):
    rng = np.random.default_rng(0)
    return simulate_tests(model, np.tile(theta, (size, 1)), parse_scheme(scheme), rng, labelled)


def fit(model, data, **options):
    return mle.infer(*match(model, data), Options(intervals=("boot_p", "boot_t"), **options))


@pytest.mark.parametrize(
    "scheme",
    [
        "type2(n=30,R=8)",
        "progressive(removals=[9,0,0,4,0,0,0,2])",
        "adaptive_progressive(removals=[9,0,0,4,0,0,0,2],T=1)",
        "first_failure(removals=[2,0,0,1,0,0,0,0],k=2)",
        "binomial_removals(n=20,m=8,p=0.3)",
    ],
)
def test_both_intervals_match_the_exact_law_under_the_scheme(scheme):
    """With 8 failures under any of these schemes, estimate / truth is gamma(8) / 8."""
    found = fit(ONE, simulate(ONE, [5.0], scheme).data(0), bootstrap=8000)
    scale, ratio = found.parameters["scale"], stats.gamma(8, scale=1 / 8)
    error = math.sqrt(0.025 * 0.975 / 8000)
    percentile = ratio.cdf(np.array(scale.intervals["boot_p"]) / scale.estimate)
    studentised = ratio.sf(scale.estimate / np.array(scale.intervals["boot_t"]))
    np.testing.assert_allclose([percentile, studentised], [[0.025, 0.975]] * 2, atol=4 * error)
    assert found.draws_from == "bootstrap"
    assert found.draws.shape == (1, 8000, 1)
    assert not found.caveats


def test_failed_refits_are_counted_by_cause_and_warned_of():
    data = Data.from_arrays(np.arange(1.0, 21), component=[1] * 18 + [2] * 2)
    found = fit(TWO, data, bootstrap=2000)
    record, chance = found.figures["bootstrap"], 0.9**20
    assert record["causes"] == {"empty_component": record["failed"]}
    assert abs(record["failed"] - 2000 * chance) < 4 * math.sqrt(2000 * chance * (1 - chance))
    assert [caveat.code for caveat in found.caveats] == ["bootstrap_unreliable"]
    assert found.draws.shape[1] == 2000 - record["failed"]


def test_components_with_crossing_medians_are_not_blended():
    model = Model("weibull+weibull")
    data = simulate(model, [0.5, 0.8, 104, 6, 70], "type1(n=300,T=1000)", labelled=False).data(0)
    found = fit(model, data, bootstrap=100).parameters
    wide, narrow = sorted(found[name].intervals["boot_p"] for name in ("shape1", "shape2"))
    assert wide[1] < 1.3
    assert narrow[0] > 3.5


def test_samples_are_labelled_as_often_as_the_data():
    times = np.arange(1.0, 81)
    labels = np.concatenate([np.tile([1, 2, 0, 0], 10), np.tile([1, 2], 20)])
    model, data = match(
        TWO, Data.from_arrays(times, np.where(times > 40, np.inf, times), component=labels)
    )
    maximum = find_maximum(model, data, np.random.default_rng(0))
    samples, _ = next(resample(maximum, data, Options(bootstrap=200)))
    survived, shown = np.isinf(samples.observed.upper), samples.labels > 0
    assert shown[survived].all()
    assert shown[~survived].mean() == pytest.approx(0.5, abs=2 / math.sqrt((~survived).sum()))


def test_the_seed_decides_the_intervals():
    data = simulate(ONE, [5.0], "type1(n=30,T=6)").data(0)
    first, again, other = (fit(ONE, data, bootstrap=50, seed=s).parameters for s in (1, 1, 2))
    assert first == again
    assert first != other


@pytest.mark.parametrize("labelled", [True, False])
def test_many_samples_at_once_give_what_each_gives_alone(labelled):
    model, options = Model("weibull+weibull"), Options(intervals=("wald", "profile"))
    samples = simulate(model, [0.6, 5, 10, 1.5, 1], "type1(n=80,T=12)", 6, labelled)
    together = mle.replicate(model, samples, options)
    assert together.causes == (None,) * 6
    for i in range(6):
        alone = mle.infer(*match(model, samples.data(i)), options)
        np.testing.assert_allclose(together.estimates[""][i], alone.point, rtol=1e-6)
        for kind, ends in together.intervals.items():
            expected = [alone.parameters[name].intervals[kind] for name in model.free]
            np.testing.assert_allclose(ends[i], expected, rtol=1e-3)


def test_unusable_samples_are_named_and_have_no_estimate():
    samples = simulate(TWO, [0.2, 1, 1], "type1(n=8,T=0.8)", 200)
    found, failures = mle.replicate(TWO, samples, Options()), samples.failures(2)
    causes, too_few = np.array(found.causes), failures.sum(axis=1) < 3
    assert ((causes == "too_few_failures") == too_few).all()
    assert ((causes == "empty_component") == (~too_few & (failures[:, 1:] == 0).any(axis=1))).all()
    assert np.isnan(found.estimates[""][:, 0]).tolist() == [bool(cause) for cause in causes]


def test_a_test_that_never_ends_is_named():
    model = Model("weibull+immortal")
    samples = simulate(model, [0.5, 2, 1], "type2(n=20,R=10)", 30, labelled=False)
    causes = np.array(mle.replicate(model, samples, Options()).causes)
    assert 0 < samples.observed.ended.sum() < 30
    assert ((causes == "never_ended") == ~samples.observed.ended).all()


def test_studentised_intervals_of_a_pivot_cover_at_their_level():
    samples = simulate(ONE, [5.0], "type2(n=10,R=4)", 1000)
    found = mle.replicate(ONE, samples, Options(intervals=("wald", "boot_t"), bootstrap=199))
    covered = {
        kind: ((e[..., 0] < 5) & (e[..., 1] > 5)).mean() for kind, e in found.intervals.items()
    }
    assert covered["boot_t"] == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / 1000))
    assert covered["wald"] < 0.9
    assert found.tallies == {"bootstrap_refits": 199_000, "failed_bootstrap_refits": 0}


def test_the_bootstrap_of_a_mixture_in_a_study_is_that_of_a_single_fit():
    options = Options(intervals=("boot_p",), bootstrap=2000)
    samples = simulate(TWO, [0.4, 1, 5], "type1(n=200,T=8)", 2)
    together = mle.replicate(TWO, samples, options).intervals["boot_p"]
    for i in range(2):
        alone = mle.infer(*match(TWO, samples.data(i)), options)
        for ends, draws in zip(together[i], alone.draws[0].T, strict=True):
            error = math.sqrt(2 * 0.025 * 0.975 / 2000)
            assert (draws[:, None] < ends).mean(axis=0) == pytest.approx(
                [0.025, 0.975], abs=4 * error
            )


@pytest.mark.parametrize("has_scheme", [True, False])
def test_under_effects_each_unit_is_drawn_at_its_own_condition(has_scheme):
    """The ratio of two scales, each from 8 failures, is F(16, 16) times the true one."""
    effects, n = "life ~ line", 12 if has_scheme else 8
    scheme = f"type2(n={n},R=8) at line=b; type2(n={n},R=8) at line=a"
    data = lm.simulate(ONE, scheme, {"scale": 1, "life:line[b]": 3}, effects=effects, seed=1)
    data = data if has_scheme else replace(data, scheme=None)
    slope = fit(ONE.replace(effects=effects), data, bootstrap=4000).parameters["life:line[b]"]
    reached = stats.f(16, 16).cdf(np.exp(np.array(slope.intervals["boot_p"]) - slope.estimate))
    np.testing.assert_allclose(reached, [0.025, 0.975], atol=4 * math.sqrt(0.025 * 0.975 / 4000))


def test_under_right_truncation_the_samples_are_truncated_too():
    """The estimate rises with the sample's mean, so the percentiles are those of that mean."""
    rng, n = np.random.default_rng(0), 200
    data = Data.from_arrays(stats.truncexpon(2).rvs(n, rng), right_truncation=np.full(n, 2.0))
    scale = fit(ONE, data, bootstrap=2000).parameters["scale"]
    means = stats.truncexpon(2 / scale.estimate, scale=scale.estimate).rvs((20_000, n), rng).mean(1)
    ends = [stats.truncexpon(2 / end, scale=end).mean() for end in scale.intervals["boot_p"]]
    reached = [(means < end).mean() for end in ends]
    np.testing.assert_allclose(reached, [0.025, 0.975], atol=4 * math.sqrt(0.025 * 0.975 / 1800))


@pytest.mark.filterwarnings("error")
def test_infinite_pivots_leave_a_studentised_interval_open():
    """Many refits put the threshold past 4.9, where the reliability is then 1 and the hazard 0."""
    data = Data.from_arrays(5 + 3 * np.random.default_rng(3).weibull(3, 60))
    texts = ("reliability(4.9)", "hazard(4.9)")
    found = fit(Model("weibull3"), data, bootstrap=100, quantities=texts)
    assert np.mean(found.draws[..., 2] > 4.9) > 0.1
    reliability, hazard = (found.quantities[text] for text in texts)
    low, high = reliability.intervals["boot_t"]
    assert low is None
    assert high > reliability.estimate
    low, high = hazard.intervals["boot_t"]
    assert low < hazard.estimate
    assert high is None
