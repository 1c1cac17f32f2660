from math import comb

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special, stats

from lifemix.errors import InputError, NoEstimateError
from lifemix.inference import exact
from lifemix.inference.contract import Options
from lifemix.inference.simulation import simulate_tests
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.reading.read import read
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

TIMES = np.array([0.11, 0.2, 0.35, 0.5, 0.9, 1.1, 1.4, 1.9, 2.6, 4.0, 5.5, 9.0])
HYBRID = Model(
    "inverse_chen+inverse_compound_rayleigh",
    fixed={"beta1": 1.2, "beta2": 2.5},
    priors={"lam1": "gamma(0.5,0.5)", "lam2": "gamma(0.3,0.2)", "p1": "beta(2,2)"},
)
RATE = Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(2,1)"})


def fit(model, data, *losses, level=0.95):
    return exact.infer(*match(model, data), Options(losses=losses, level=level))


def shortest(law, level):
    def gap(a):
        return law.pdf(law.ppf(a)) - law.pdf(law.ppf(a + level))

    start = optimize.brentq(gap, 1e-12, 1 - level - 1e-12, xtol=1e-15)
    return law.ppf([start, start + level])


def codes(found):
    return [caveat.code for caveat in found.caveats]


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_a_conjugate_posterior(level):
    shape, rate = 2 + len(TIMES), 1 + TIMES.sum()
    law = stats.gamma(shape, scale=1 / rate)
    found = fit(RATE, Data.from_arrays(TIMES), "linex(-25)", "linex(-30)", "ge(13)", level=level)
    alpha = found.parameters["alpha"]
    assert (alpha.estimate, alpha.sd) == pytest.approx((law.mean(), law.std()), rel=1e-7)
    assert alpha.intervals["eti"] == pytest.approx(law.interval(level), rel=2e-6)
    assert alpha.intervals["hdi"] == pytest.approx(shortest(law, level), rel=2e-6)
    evidence = special.gammaln(shape) - shape * np.log(rate)
    assert found.figures["log_marginal_likelihood"] == pytest.approx(evidence, abs=1e-7)
    # These two are only just finite, and lie far outside the posterior's own grid.
    linex = -shape * np.log1p(-25 / rate) / 25
    assert alpha.losses["linex(-25)"].estimate == pytest.approx(linex, rel=1e-6)
    entropy = special.gamma(shape) ** (1 / 13) / rate
    assert alpha.losses["ge(13)"].estimate == pytest.approx(entropy, rel=1e-6)
    assert alpha.losses["linex(-30)"].estimate is None
    assert codes(found) == ["infinite_expectation"]


def test_the_nodes_predict_to_five_digits():
    found = fit(RATE, Data.from_arrays(TIMES))
    alpha, weights = found.draws[0, :, 0], found.weights[0]
    shape, rate = 2 + len(TIMES), 1 + TIMES.sum()
    assert weights @ np.exp(-3 * alpha) == pytest.approx((rate / (rate + 3)) ** shape, rel=1e-7)
    order = np.argsort(alpha)
    median = np.interp(0.5, np.cumsum(weights[order]) - weights[order] / 2, alpha[order])
    assert median == pytest.approx(stats.gamma(shape, scale=1 / rate).median(), rel=1e-6)


def alternating_sum(data, extra):
    """The integral of p^i lam1^j lam2^k times the posterior's kernel, in 200 digits."""
    with mp.workdps(200):
        first, second = (
            [mp.mpf(x) for x in data.lower[data.component == label]] for label in (1, 2)
        )
        end, alive = mp.mpf(data.lower.max()), data.censored

        def chen(x):
            return mp.expm1(x ** -mp.mpf(1.2))

        def rayleigh(x):
            return mp.log1p(x**-2 / mp.mpf(2.5))

        rates = 0.5 + sum(map(chen, first)), mp.mpf(0.2) + sum(map(rayleigh, second))
        shapes = len(first) + 0.5 + extra[1], len(second) + mp.mpf(0.3) + extra[2]
        ones, twos = (
            [mp.gamma(shape) / (rate + i * step) ** shape for i in range(alive + 1)]
            for shape, rate, step in zip(shapes, rates, (chen(end), rayleigh(end)), strict=True)
        )
        a, b = len(first) + 2 + extra[0], len(second) + 2
        factorial = [mp.factorial(i) for i in range(a + b + alive)]
        return sum(
            (-1) ** (i + j)
            * comb(alive, i)
            * comb(alive - i, j)
            * ones[i]
            * twos[j]
            * (factorial[a + i - 1] * factorial[b + j - 1] / factorial[a + b + i + j - 1])
            for i in range(alive + 1)
            for j in range(alive - i + 1)
        )


@pytest.mark.parametrize("survivors", [3, 200])
def test_the_papers_finite_sum_with_few_and_with_hundreds_of_survivors(survivors):
    rows = read("hybrid_example")
    alive = Data.from_arrays([4.0], np.inf, count=survivors)
    data = rows.take(~rows.is_censored).followed_by(alive)
    found, total = fit(HYBRID, data), alternating_sum(data, (0, 0, 0))
    for name, unit in zip(("p1", "lam1", "lam2"), np.eye(3, dtype=int), strict=True):
        mean = float(alternating_sum(data, unit.tolist()) / total)
        assert found.parameters[name].estimate == pytest.approx(mean, rel=1e-6)


def test_three_weights_and_mass_on_a_bound():
    known = {"scale1": 1, "scale2": 2, "scale3": 3}
    model = Model("exponential+exponential+exponential", {"p": "dirichlet(1,2,0.5)"}, known)
    found = fit(model, Data.from_arrays(TIMES, component=[1] * 5 + [2] * 7)).parameters
    for name, count in {"p1": 6, "p2": 9, "p3": 0.5}.items():
        law = stats.beta(count, 15.5 - count)
        assert found[name].sd == pytest.approx(law.std(), rel=1e-6)
        assert found[name].intervals["eti"] == pytest.approx(law.interval(0.95), rel=1e-5)
    assert found["p3"].intervals["hdi"] == (0, pytest.approx(law.ppf(0.95), rel=1e-5))


def test_exchangeable_components_are_ordered_and_the_weights_prior_follows_that_order():
    priors = {"p1": "beta(2,4)", "scale1": "lognormal(0,1)", "scale2": "lognormal(0,1)"}
    found = fit(Model("exponential+exponential", priors), Data.from_arrays(TIMES))
    x, w = np.polynomial.legendre.leggauss(80)
    p, low, gap = np.meshgrid((x + 1) / 2, 6 * x, 4 * (x + 1), indexing="ij", sparse=True)
    mass = np.einsum("i,j,k->ijk", w / 2, 6 * w, 4 * w) * 2 * stats.beta(2, 4).pdf(p)
    mass *= stats.norm.pdf(low) * stats.norm.pdf(low + gap)
    one, two = np.exp(low), np.exp(low + gap)
    for time in TIMES:
        mass *= p * np.exp(-time / one) / one + (1 - p) * np.exp(-time / two) / two
    assert found.figures["log_marginal_likelihood"] == pytest.approx(np.log(mass.sum()), abs=1e-6)
    for name, values in {"p1": p, "scale1": one, "scale2": two}.items():
        mean = (mass * values).sum() / mass.sum()
        assert found.parameters[name].estimate == pytest.approx(mean, rel=1e-5)
    assert (found.draws[0, :, 1] <= found.draws[0, :, 2]).all()


def test_separate_modes_get_their_true_masses():
    priors = {"mu1": "normal(0,3)", "mu2": "normal(1,3)"}
    model = Model("lognormal+lognormal", priors, {"sigma1": 0.1, "sigma2": 0.1, "p1": 0.5})
    logs = np.linspace(-0.1, 0.1, 10)
    found = fit(model, Data.from_arrays(np.exp([*logs, *(logs + 5)])))
    spread = stats.norm(scale=(9 + 0.001) ** 0.5)
    odds = spread.pdf(5) * spread.pdf(-1) / (spread.pdf(0) * spread.pdf(4))
    mean = odds / (1 + odds) * 5 * 9 / 9.001
    assert found.parameters["mu1"].estimate == pytest.approx(mean, rel=1e-6)
    assert codes(found) == ["multimodal"]


def test_a_variance_that_lies_far_from_all_the_mass():
    """Were component 2 empty, its wide prior would rule: unlikely, but enormous."""
    model = Model("exponential+exponential", {"scale2": "lognormal(0,7)"}, {"scale1": 1, "p1": 0.9})
    times = np.concatenate([np.linspace(0.05, 2, 30), np.linspace(14, 18, 6)])
    logs = np.linspace(-10, 160, 20_001)
    scale = np.exp(logs)
    terms = 0.9 * np.exp(-times) + 0.1 * np.exp(-times / scale[:, None]) / scale[:, None]
    mass = np.exp(np.log(terms).sum(axis=1) - logs**2 / 98)
    sd = np.sqrt(np.cov(scale, aweights=mass, bias=True))
    assert fit(model, Data.from_arrays(times)).parameters["scale2"].sd == pytest.approx(sd, 1e-6)


def test_a_rate_in_a_large_unit_agrees_with_the_scale_it_stands_for():
    data = Data.from_arrays(TIMES * 1e6)
    rate, scale = fit(Model("weibull_rate"), data), fit(Model("weibull"), data)
    assert rate.figures == pytest.approx(scale.figures, abs=1e-6)
    shapes, scales = scale.draws[0].T
    low, high = rate.parameters["alpha"].intervals["eti"]
    assert scale.weights[0] @ (scales**-shapes < low) == pytest.approx(0.025, abs=2e-4)
    assert scale.weights[0] @ (scales**-shapes > high) == pytest.approx(0.025, abs=2e-4)


def test_an_improper_prior_has_no_marginal_likelihood():
    found = fit(Model("exponential", {"scale": "reciprocal"}), Data.from_arrays(TIMES[:2]))
    assert found.figures == {"log_marginal_likelihood": None}
    assert found.parameters["scale"].estimate == pytest.approx(TIMES[:2].sum(), rel=1e-6)
    assert found.parameters["scale"].sd is None


def test_a_loss_too_steep_for_floating_point_is_null():
    found = fit(Model("exponential"), Data.from_arrays(TIMES), "linex(1e100)")
    assert found.parameters["scale"].losses["linex(1e100)"].estimate is None
    assert codes(found) == ["infinite_expectation"]


def test_refusals():
    with pytest.raises(InputError, match=r"up to 3 unknowns.*has 5.*nuts"):
        fit(Model("weibull+weibull"), Data.from_arrays(TIMES))
    with pytest.raises(NoEstimateError, match="tails fall too slowly"):
        fit(RATE.replace({"alpha": "gamma(0.001,1)"}), Data.from_arrays(TIMES, np.inf))


@pytest.mark.parametrize("labelled", [True, False])
def test_many_samples_at_once_agree_with_single_fits(labelled):
    model = HYBRID if labelled else HYBRID.replace(fixed={"p1": 0.4})
    truth = np.tile([0.45, 1, 2][-len(model.free) :], (3, 1))
    scheme, rng = parse_scheme("type2_hybrid(n=20,R=12,T=3)"), np.random.default_rng(0)
    samples = simulate_tests(model, truth, scheme, rng, labelled)
    model, options = model.placed(samples.data(0)), Options(0.9, ("se", "ge(0.2)"), ("hdi",))
    many = exact.replicate(model, samples, options)
    assert many.causes == (None,) * 3
    one = exact.infer(model, samples.data(2), options).parameters
    for i, name in enumerate(model.free):
        assert many.intervals["hdi"][2, i] == pytest.approx(one[name].intervals["hdi"], rel=2e-3)
        for loss, result in one[name].losses.items():
            assert many.estimates[loss][2, i] == pytest.approx(result.estimate, rel=1e-4)
            assert many.risks[loss][2, i] == pytest.approx(result.risk, rel=1e-3)
