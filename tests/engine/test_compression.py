"""Few weighted rows keep the log-likelihood of many, and a fit checks that they do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lifemix as lm
from lifemix.engine import compression
from lifemix.engine.compression import LEVELS, TOLERANCE, Compression
from lifemix.engine.gauss import gauss_points
from lifemix.engine.refinement import Refinement
from lifemix.engine.target import Target
from lifemix.inference import nuts
from lifemix.inference.contract import Options
from lifemix.inference.sampling import outcome
from lifemix.rows.covariates import Covariate

MODEL = lm.Model("weibull+weibull")
TRUTH = np.array([0.3, 1.2, 300, 4.4, 5000])


def scipy_log_likelihood(theta, data):
    parts = [(theta[0], stats.weibull_min(theta[1], 0, theta[2]))]
    parts.append((1 - theta[0], stats.weibull_min(theta[3], 0, theta[4])))
    chance = reached = 0
    for number, (weight, part) in enumerate(parts, 1):
        own = np.where(
            data.is_exact, part.pdf(data.lower), part.sf(data.lower) - part.sf(data.upper)
        )
        chance += weight * own * np.isin(data.component, (0, number))
        reached += weight * part.sf(data.entry)
    return data.count @ np.log(chance / reached)


def field_data(kind, n=20_000):
    rng = np.random.default_rng(5)
    is_weak = rng.random(n) < 0.3
    lives = np.where(is_weak, 300 * rng.weibull(1.2, n), 5000 * rng.weibull(4.4, n))
    ages = rng.uniform(500, 9000, n)
    lower, upper = np.minimum(lives, ages), np.where(lives < ages, lives, np.inf)
    if kind == "intervals":
        before = lives * rng.uniform(0.5, 1, n) * (rng.random(n) < 0.9)
        return lm.Data.from_arrays(np.where(lives < ages, before, ages), upper * 1.1)
    if kind == "late entry":
        entry = rng.uniform(0, 400, n) * (rng.random(n) < 0.6)
        return lm.Data.from_arrays(lower, upper, entry=entry).take(lower > entry)
    labels = (2 - is_weak) * (lives < ages) * (rng.random(n) < 0.5) * (kind == "labels")
    return lm.Data.from_arrays(
        lower, upper, component=labels, count=1 + (kind == "counts") * (ages > 4e3)
    )


@pytest.mark.parametrize("kind", ["plain", "labels", "counts", "intervals", "late entry"])
def test_some_level_short_of_the_full_data_is_within_the_tolerance(kind):
    data = field_data(kind)
    points = TRUTH * (1 + 0.01 * np.random.default_rng(1).standard_normal((5, 5)))
    full = np.array([scipy_log_likelihood(theta, data) for theta in points])
    compression, errors, sizes = Compression(data), [], []
    for level in range(LEVELS + 1):
        compression.level = level
        compact = compression.rows
        assert compact.count.sum() == pytest.approx(data.units, rel=1e-9)
        errors.append(np.ptp([scipy_log_likelihood(theta, compact) for theta in points] - full))
        sizes.append(len(compact))
    assert errors[-1] < 1e-6
    assert any(e < 0.01 and size < len(data) / 4 for e, size in zip(errors, sizes, strict=True))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.01, 5), st.integers(4, 60))
def test_gauss_points_sum_polynomials_in_log_time_exactly(seed, spread, panels):
    rng = np.random.default_rng(seed)
    times = np.unique(np.exp(spread * rng.standard_t(5, 3000)))
    counts = rng.integers(1, 50, times.size).astype(float)
    nodes, weights = gauss_points(times, counts, panels)
    assert (weights > 0).all()
    assert nodes.size < times.size / 4
    for power in (0, 2, 4, 6):
        expected = counts @ np.log(times) ** power
        assert weights @ np.log(nodes) ** power == pytest.approx(expected, rel=1e-6)


def test_small_data_are_left_alone():
    data = lm.read("windshield")
    assert Compression(data).rows is data


@pytest.mark.parametrize("method", ["nuts", "mle"])
def test_a_large_fit_reports_what_it_did_and_finds_the_truth(method):
    data = field_data("plain", 60_000)
    fit = lm.fit(data, MODEL, method, seed=1)
    record = fit.to_dict()
    assert record["shrunk"]["rows_used"] < 1000
    assert record["shrunk"]["error"] < 0.01
    found = [fit.parameters[name] for name in MODEL.free]
    assert all(
        abs(each.estimate - true) < 4 * each.sd for each, true in zip(found, TRUTH, strict=True)
    )
    if method == "mle":
        expected = scipy_log_likelihood([each.estimate for each in found], data)
        assert record["log_likelihood"] == pytest.approx(expected, abs=1e-5)


def test_a_fit_refines_rows_that_fail_the_check(monkeypatch):
    data, exact, asked = field_data("plain"), compression.gauss_points, []

    def coarse_at_first(times, counts, panels, fine_start):
        asked.append(panels)
        nodes, weights = exact(times, counts, panels, fine_start)
        return nodes * (1.01 if panels == asked[0] else 1), weights

    proper = lm.fit(data, MODEL, "mle", seed=1)
    monkeypatch.setattr(compression, "gauss_points", coarse_at_first)
    refined = lm.fit(data, MODEL, "mle", seed=1)
    assert max(asked) > asked[0]
    np.testing.assert_allclose(refined.inference.point, proper.inference.point, rtol=1e-4)


def test_rows_are_compressed_within_each_condition():
    rng = np.random.default_rng(3)
    load = rng.choice([1.0, 2.0, 4.0, 8.0], 40_000)
    lives = 900 * rng.weibull(2, load.size) / load
    data = lm.Data.from_arrays(
        np.minimum(lives, 500),
        np.where(lives < 500, lives, np.inf),
        covariates={"load": Covariate(load)},
    )
    model, compact = (
        lm.Model("weibull", effects="life ~ log(load)").placed(data),
        Compression(data).rows,
    )
    scales = 320 * np.exp(-0.98 * (np.log(load) - np.log(load).mean()))
    truth = stats.weibull_min(2.02, scale=scales)
    expected = np.where(data.is_exact, truth.logpdf(data.lower), truth.logsf(data.lower)).sum()
    found = Target(model, compact).log_likelihood([2.02, 320, -0.98], natural=True).value[0]
    assert len(compact) < 1000
    assert found == pytest.approx(expected, abs=TOLERANCE)


def test_right_truncation_survives_shrinking():
    rng = np.random.default_rng(4)
    lives, ages = 900 * rng.weibull(2, 40_000), rng.uniform(100, 1500, 40_000)
    lives, ages = lives[lives < ages], ages[lives < ages]
    data = lm.Data.from_arrays(lives, right_truncation=ages)
    compact, truth = Compression(data).rows, stats.weibull_min(2.02, scale=890)
    target = Target(lm.Model("weibull").placed(data), compact)
    assert len(compact) < 1000
    assert target.log_likelihood([2.02, 890], natural=True).value[0] == pytest.approx(
        (truth.logpdf(lives) - truth.logcdf(ages)).sum(), abs=TOLERANCE
    )


def test_a_mode_on_one_weighted_row_is_seen_to_be_false_before_sampling():
    data = lm.Data.from_arrays(5000 * np.random.default_rng(6).weibull(2, 100_000))
    model, compact = MODEL.placed(data), Compression(data).rows
    heaviest = compact.count.argmax()
    needle = [compact.count[heaviest] / data.units, 2000, compact.lower[heaviest], 2, 5000]
    assert not Compression(data).has_false_mode(model, np.array([[0.01, 2, 5000, 2, 5000]]))
    assert Compression(data).has_false_mode(model, np.array([needle]))


def test_a_refinement_takes_a_false_gain_away_and_leaves_a_true_one():
    rng = np.random.default_rng(6)
    times = np.concatenate([5000 * rng.weibull(2, 100_000), 9000 * rng.weibull(300, 150)])
    data = lm.Data.from_arrays(times)
    model, compression = MODEL.placed(data), Compression(data)
    compact = compression.rows
    target, heaviest = Target(model, compact), compact.count.argmax()
    needle = [compact.count[heaviest] / data.units, 400, compact.lower[heaviest], 2, 5000]
    theta = np.array([[0.01, 2, 5000, 2, 5000], needle, [0.0015, 300, 9000, 2, 5000]])
    points = target.to_free(theta)
    with np.errstate(over="ignore", invalid="ignore"):
        exact = np.array([log_likelihood_of_times(each, times) for each in theta])
    plain = target.log_likelihood(points).value
    found = Refinement(target, compression.finer_rows(), points[0]).log_likelihood(points)
    assert plain[1] > exact[0] > found[1]
    assert found[[0, 2]] == pytest.approx(exact[[0, 2]], abs=TOLERANCE)
    assert exact[2] > exact[0] + 10  # the cluster is real


def log_likelihood_of_times(theta, times):
    one, other = (stats.weibull_min.logpdf(times, theta[i], 0, theta[i + 1]) for i in (1, 3))
    return np.logaddexp(np.log(theta[0]) + one, np.log1p(-theta[0]) + other).sum()


def test_a_sampler_refines_rows_with_a_false_mode_before_it_samples(monkeypatch):
    data = lm.Data.from_arrays(5000 * np.random.default_rng(6).weibull(2, 3000))
    rows, sampled_at = Compression(data), []

    def sample(posterior, sampler, options):
        sampled_at.append(len(posterior.data))
        raise KeyboardInterrupt

    monkeypatch.setattr(Compression, "has_false_mode", lambda self, *_: self.level == 0)
    monkeypatch.setattr(outcome, "sample", sample)
    with pytest.raises(KeyboardInterrupt):
        nuts.infer(MODEL.placed(data), rows.rows, Options(), rows)
    assert (rows.level, sampled_at) == (1, [len(rows.rows)])
    assert len(rows.rows) > len(Compression(data).rows)
