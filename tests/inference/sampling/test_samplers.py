"""Both samplers against closed forms and grids, judged in Monte Carlo standard errors."""

from pathlib import Path

import arviz as az
import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import lifemix as lm
from lifemix.caveats.not_converged import IncompleteCoverage
from lifemix.engine.nutpie_bridge import run_nuts
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.sampling.chains import RawChains
from lifemix.inference.sampling.importance_resampling import ImportanceResampler
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.outcome import sample_posterior

SAMPLERS = ["nuts", "metropolis"]


def codes(fit):
    return {caveat.code for caveat in fit.warnings}


def assert_mean(fit, name, expected):
    found = fit.parameters[name]
    assert abs(found.estimate - expected) < 4 * found.mcse


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_conjugate_posterior(method):
    times = np.array([0.4, 1.1, 2.5, 3.0, 3.0])
    data = lm.Data.from_arrays(times, [0.4, 1.1, 2.5, np.inf, np.inf])
    model = lm.Model("weibull_rate", {"alpha": "gamma(2,1)"}, {"theta": 1.5})
    fit, exact = lm.fit(data, model, method, seed=1), stats.gamma(5, 0, 1 / (1 + sum(times**1.5)))
    assert_mean(fit, "alpha", exact.mean())
    found = fit.parameters["alpha"]
    assert found.r_hat <= 1.01
    assert found.ess_bulk >= 1000
    distance = stats.kstest(fit.inference.draws.ravel(), exact.cdf).statistic
    assert distance < 2 / np.sqrt(min(found.ess_bulk, found.ess_tail))


@pytest.fixture(scope="module")
def two_modes():
    """The data, and the posterior of (p1, scale1, scale2) on a grid."""
    data = lm.read(Path(__file__).with_name("two_modes.csv"))
    axes = np.linspace(0.5, 0.98, 40), np.geomspace(20, 140, 40), np.geomspace(10, 140, 400)
    p, first, second = np.meshgrid(*axes, indexing="ij", sparse=True)
    logs = stats.beta.logpdf(p, 2, 2) + sum(
        stats.norm.logpdf(np.log(s), 4) for s in (first, second)
    )
    for time, failed, count in zip(data.lower, data.is_exact, data.count, strict=True):
        one, other = (
            (family.pdf if failed else family.sf)(time, *arguments)
            for family, arguments in (
                (stats.expon, (0, first)),
                (stats.weibull_min, (14, 0, second)),
            )
        )
        logs = logs + count * np.log(p * one + (1 - p) * other)
    return data, {"p1": p, "scale1": first, "scale2": second}, softmax(logs)


@pytest.mark.parametrize(
    ("method", "seed"), [("nuts", 1), ("nuts", 2), ("nuts", 3), ("metropolis", 4)]
)
def test_each_mode_gets_its_true_mass(two_modes, method, seed):
    data, axes, mass = two_modes
    priors = {"p1": "beta(2,2)", "scale1": "lognormal(4,1)", "scale2": "lognormal(4,1)"}
    fit = lm.fit(data, lm.Model("exponential+weibull", priors, {"shape2": 14}), method, seed=seed)
    for name, values in axes.items():
        assert_mean(fit, name, (mass * values).sum())
    assert "multimodal" in codes(fit)
    modes = fit.to_dict()["modes"]
    places = [mode["estimates"]["scale2"] for mode in modes]
    assert len(modes) == 2
    below = (mass * (axes["scale2"] < np.mean(places))).sum()
    error = np.sqrt(below * (1 - below) / fit.parameters["scale2"].ess_bulk)
    assert abs(modes[np.argmin(places)]["mass"] - below) < 4 * error


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_windshields_converge_for_any_seed(seed):
    fit = lm.fit("windshield", seed=seed)
    assert not codes(fit) & {"not_converged", "divergences"}
    assert min(each.ess_bulk for each in fit.parameters.values()) >= 1000
    assert max(each.r_hat for each in fit.parameters.values()) <= 1.01


def test_components_with_equal_medians_are_not_blended():
    levels = (np.arange(150) + 0.5) / 150
    lives = [(np.log(1 - levels) / np.log(0.5)) ** (1 / shape) for shape in (0.8, 7)]
    fit = lm.fit(lm.Data.from_arrays(np.concatenate(lives)), seed=1)
    wide, narrow = sorted((fit.parameters[f"shape{j}"] for j in (1, 2)), key=lambda s: s.estimate)
    assert wide.intervals["eti"][1] < 1.2
    assert narrow.intervals["eti"][0] > 4
    draws = fit.inference.draws.reshape(-1, 5)
    medians = [draws[:, j + 1] * np.log(2) ** (1 / draws[:, j]) for j in (1, 3)]
    assert np.median(medians[0]) < np.median(medians[1])
    assert 0.1 < np.mean(medians[0] < medians[1]) < 0.9


@pytest.mark.parametrize(("a", "b"), [(2, 30), (30, 2)])
def test_a_prior_on_the_weights_refers_to_components_in_order_of_life(a, b):
    lives = np.concatenate([np.linspace(0.9, 1.1, 12), np.linspace(90, 110, 28)])
    fit = lm.fit(lm.Data.from_arrays(lives), priors={"p1": f"beta({a},{b})"}, seed=1)
    assert fit.parameters["scale1"].estimate < 2
    assert_mean(fit, "p1", (a + 12) / (a + b + 40))


def test_a_component_does_not_collapse_onto_a_tie():
    rng = np.random.default_rng(1)
    lives = np.concatenate([4 * rng.weibull(2, 150), 30 * rng.weibull(5, 150)])
    fit = lm.fit(lm.Data.from_arrays(np.ceil(lives)), seed=1)
    assert "tied_times" in codes(fit)
    assert fit.parameters["shape1"].estimate < 4
    assert fit.parameters["scale2"].estimate == pytest.approx(30.5, rel=0.06)


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores(method, monkeypatch):
    def draws(seed, threads):
        monkeypatch.setenv("LIFEMIX_THREADS", threads)
        return lm.fit("carbon_fibre", "weibull", method, seed=seed, draws=200).inference.draws

    np.testing.assert_array_equal(draws(1, "1"), draws(1, "2"))
    assert not np.array_equal(draws(1, "1"), draws(2, "1"))


def test_coarse_rounding_warns_and_its_remedy_works():
    lives = stats.weibull_min(0.7, scale=100).ppf((np.arange(300) + 0.5) / 300)
    rounded = 20 * np.ceil(lives / 20)
    assert "tied_times" in codes(lm.fit(rounded, seed=1, draws=200))
    mended = lm.fit(lm.Data.from_arrays(rounded - 20, rounded), "weibull", seed=1)
    assert not codes(mended)
    assert mended.parameters["shape"].estimate == pytest.approx(0.7, abs=0.02)


def test_a_chain_that_cannot_start_is_all_divergent():
    data = lm.read("carbon_fibre")
    target = Target(lm.Model("weibull").placed(data), data)
    starts, rng = np.array([[1.7, -1.3], [50.0, -50.0]]), np.random.default_rng(1)
    points, found = run_nuts(target, starts[0], np.eye(2), starts, 50, {}, rng, lambda: None)
    assert found["diverging"].sum(axis=1).tolist() == [0, 50]
    np.testing.assert_allclose(points[1], np.tile(starts[1], (50, 1)))


def test_too_few_draws_are_reported():
    assert "not_converged" in codes(lm.fit("windshield", seed=1, draws=100))


def test_divergences_that_survive_smaller_steps_are_reported(monkeypatch):
    retries = []

    def diverging(request):
        retries.append(request.retry)
        shape = len(request.starts), request.draws
        points = request.preconditioner.draw(np.prod(shape), request.rng).reshape(*shape, -1)
        first = np.arange(points.size).reshape(points.shape)[..., 0] == 0
        return RawChains(points, {"diverging": first}, "nuts")

    monkeypatch.setattr(ImportanceResampler, "chains", lambda *_: (None, np.array([-np.inf])))
    data = lm.read("carbon_fibre")
    model = lm.Model("weibull").placed(data)
    inference = sample_posterior("nuts", diverging, model, data, Options(), summarise=False)
    assert retries == [0, 2]
    assert [caveat.code for caveat in inference.caveats] == ["divergences"]


def test_a_long_run_reports_progress():
    said = []
    lm.fit("windshield", seed=1, progress=lambda text, share: said.append(text))
    assert "Searching for modes" in said
    assert "Importance resampling" in said


@pytest.mark.parametrize(("method", "chains"), [("nuts", 1), ("metropolis", 3)])
def test_any_number_of_chains_meets_the_aims(method, chains):
    fit = lm.fit("carbon_fibre", "weibull", method, chains=chains, seed=1)
    assert fit.inference.draws.shape[0] == chains
    assert fit.parameters["shape"].ess_bulk >= 1000
    assert fit.to_dict()["sampler"] == method
    assert "not_converged" not in codes(fit)


def test_target_accept_sets_the_acceptance_rate():
    fits = (lm.fit("carbon_fibre", "weibull", target_accept=a, seed=1) for a in (0.7, 0.98))
    low, high = (fit.inference.sample_stats["acceptance_rate"].mean() for fit in fits)
    assert low < 0.85 < 0.95 < high


def test_a_resampled_fit_says_why_in_figures_that_arviz_finds_in_its_chains():
    fit = lm.fit("windshield", seed=1)
    record, chains = fit.to_dict(), fit.to_idata(draws="mcmc")
    assert (record["method"], record["sampler"]) == ("nuts", "importance resampling")
    assert "energy" not in fit.inference.sample_stats
    assert chains["posterior"].attrs["sampler"] == "nuts"
    why, r_hat = record["resampling"], az.rhat(chains)
    assert why["divergences"] == chains["sample_stats"]["diverging"].sum()
    assert why["r_hat"] == pytest.approx(max(float(r_hat[name]) for name in fit.parameters))
    assert (why["chains"], why["draws"]) == chains["sample_stats"]["energy"].shape
    assert "r_hat" in why["reasons"]
    assert f"R-hat up to {why['r_hat']:.3f}" in record["notes"][0]


@pytest.mark.parametrize(("method", "seed"), [("nuts", 1), ("metropolis", 2)])
def test_without_resampling_a_fit_is_right_or_warns(two_modes, method, seed):
    data, axes, mass = two_modes
    priors = {"p1": "beta(2,2)", "scale1": "lognormal(4,1)", "scale2": "lognormal(4,1)"}
    model = lm.Model("exponential+weibull", priors, {"shape2": 14})
    fit = lm.fit(data, model, method, resampling=False, draws=500, seed=seed)
    assert fit.to_dict()["sampler"] == method
    found, true = fit.parameters["scale2"], (mass * axes["scale2"]).sum()
    assert "not_converged" in codes(fit) or abs(found.estimate - true) < 4 * found.mcse


def test_chains_that_all_stay_in_one_mode_are_caught_although_r_hat_is_low(two_modes):
    def stuck(request):
        shape = len(request.starts), request.draws
        points = mode.draw(np.prod(shape), request.rng)
        return RawChains(points.reshape(*shape, -1), {}, "nuts")

    data = two_modes[0]
    model = lm.Model("exponential+weibull", fixed={"shape2": 14}).placed(data)
    mode = PosteriorModes(model, data, np.random.default_rng(1)).preconditioner
    inference = sample_posterior("nuts", stuck, model, data, Options(resampling=False))
    assert max(each.r_hat for each in inference.parameters.values()) < 1.01
    assert isinstance(inference.caveats[0].evidence, IncompleteCoverage)
