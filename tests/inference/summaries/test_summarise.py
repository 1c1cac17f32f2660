import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.summaries.diagnostics import pareto_k
from lifemix.inference.summaries.summarise import summarise_draws
from lifemix.inference.summaries.tails import Tails, find_tails
from lifemix.inference.summaries.weighted import Draws, credible_intervals
from lifemix.model.spec import Model
from lifemix.rows.table import Data

TIMES = np.array([0.2, 0.5, 0.9, 1.1, 1.4, 1.9])
DATA = Data.from_arrays(TIMES)
# An exponential rate, whose posterior is gamma(8, 7).
RATE = Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(2,1)"}).placed(DATA)


def summarise(model, draws, *losses, target=None):
    found, caveats = summarise_draws(model, draws, Options(losses=losses), target)
    return found[model.reported[-1]], [caveat.code for caveat in caveats]


def rates(seed=0):
    return np.random.default_rng(seed).gamma(8, 1 / 7, (4, 1000, 1))


@pytest.mark.parametrize("seed", range(5))
def test_an_ordinary_posterior_is_summarised_in_silence(seed):
    losses = ("linex(1)", "linex(-1)", "ge(1)", "precautionary")
    found, codes = summarise(RATE, rates(seed), *losses, target=Target(RATE, DATA))
    assert codes == []
    assert found.mcse == pytest.approx(8**0.5 / 7 / 4000**0.5, rel=0.15)
    assert abs(found.estimate - 8 / 7) < 4 * found.mcse
    assert abs(found.losses["linex(1)"].estimate - 8 * np.log(8 / 7)) < 4 * found.mcse
    assert found.r_hat < 1.01


def test_diagnostics_do_not_depend_on_the_unit():
    draws = np.repeat(rates()[:, :200], 5, axis=1)
    (plain, _), (tiny, _) = summarise(RATE, draws), summarise(RATE, draws * 1e-27)
    assert tiny.mcse / 1e-27 == pytest.approx(plain.mcse)
    assert tiny.ess_bulk == pytest.approx(plain.ess_bulk)
    assert plain.ess_bulk < 1000


def test_the_tails_of_a_gamma_posterior_give_its_shape_and_rate():
    tails = find_tails(Target(RATE, DATA), np.zeros((1, 1)), ["alpha"])
    assert tails.lowest_power == pytest.approx([-8])
    assert tails.highest_rate == pytest.approx([7])
    assert tails.highest_power == np.inf


def test_an_infinite_expectation_is_null_although_the_draws_look_fine():
    model = Model("exponential", priors={"scale": "reciprocal"}).placed(DATA)
    draws = 6 / np.random.default_rng(0).gamma(6, 1, (4, 1000, 1))
    assert summarise(model, draws, "linex(-0.01)")[1] == []
    found, codes = summarise(model, draws, "linex(-0.01)", "se", target=Target(model, DATA))
    assert codes == ["infinite_expectation"]
    assert found.losses["linex(-0.01)"].estimate is None
    assert found.losses["se"].estimate == found.estimate


@pytest.mark.parametrize("unit", [1e3, 1e9])
def test_a_linex_that_rests_on_one_draw_is_null(unit):
    found, codes = summarise(RATE, rates() * unit, "linex(0.5)")
    assert codes == ["infinite_expectation"]
    assert found.losses["linex(0.5)"].estimate is None
    assert found.sd > 0


def test_skewed_draws_keep_their_sd_only_under_a_prior_that_makes_it_finite():
    draws = np.exp(np.random.default_rng(1).normal(0, 2, (4, 1000, 1)))
    found, codes = summarise(Model("exponential").placed(DATA), draws)
    assert (found.sd, codes) == (pytest.approx(draws.std()), [])
    found, codes = summarise(Model("exponential", priors={"scale": "flat"}), draws)
    assert (found.sd, found.mcse, codes) == (None, None, ["infinite_expectation"])


def test_an_undefined_loss_is_not_called_infinite():
    draws = np.concatenate([rates(1) - 1, rates(2)], axis=2)
    found, caveats = summarise_draws(Model("lognormal"), draws, Options(losses=("ge(1)",)))
    assert [caveat.code for caveat in caveats] == ["undefined_loss"]
    assert found["mu"].losses["ge(1)"].estimate is None
    assert found["sigma"].losses["ge(1)"].estimate > 0


def test_pareto_k_is_arvizs():
    logs = np.random.default_rng(0).normal(size=(3, 2000)) * [[0.5], [2], [4]]
    assert pareto_k(logs) == pytest.approx(array_stats.psislw(-logs)[1], abs=1e-6)


def test_weighted_intervals_of_many_posteriors():
    grid, shapes = np.linspace(1e-4, 40, 20_000), np.array([[3.0], [9.0]])
    law = stats.gamma(shapes)
    found = credible_intervals(np.tile(grid[:, None], (2, 1, 1)), 0.9, law.pdf(grid))
    assert found["eti"][:, 0] == pytest.approx(law.ppf([0.05, 0.95]), abs=1e-3)
    assert np.diff(law.cdf(found["hdi"][:, 0])) == pytest.approx(0.9, abs=1e-4)
    heights = law.pdf(found["hdi"][:, 0])
    assert heights[:, 0] == pytest.approx(heights[:, 1], rel=0.05)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_the_exponent_of_a_rate_has_a_mean_in_a_mixture_in_any_unit(unit):
    hazards = -np.log((np.arange(40) + 0.5) / 40)
    lives = unit * np.concatenate([hazards**0.5, 30 * hazards**0.25])
    fit = lm.fit(lives, "weibull_rate+weibull_rate", seed=1)
    for name, truth in (("theta1", 2), ("theta2", 4)):
        assert abs(fit.parameters[name].estimate - truth) < fit.parameters[name].sd


def gamma_without_its_tail(shape):
    """Even quantiles of a gamma, as a chain that never went below its 0.5% point would give."""
    draws = stats.gamma(shape).ppf(np.linspace(0.005, 1, 4001)[:-1])
    return np.random.default_rng(0).permutation(draws).reshape(4, 1000, 1)


def test_a_barely_finite_loss_is_right_although_the_draws_missed_its_tail():
    draws = gamma_without_its_tail(8) / 7
    truth = np.exp(special.gammaln(8 - 7.2) - special.gammaln(8)) ** (-1 / 7.2) / 7
    assert summarise(RATE, draws, "ge(7.2)")[0].losses["ge(7.2)"].estimate > 1.15 * truth
    found, _ = summarise(RATE, draws, "ge(7.2)", target=Target(RATE, DATA))
    assert found.losses["ge(7.2)"].estimate == pytest.approx(truth, rel=0.02)


def test_a_barely_finite_sd_is_right_although_the_draws_missed_its_tail():
    data = Data.from_arrays(TIMES[:3])
    model = Model("exponential", priors={"scale": "reciprocal"}).placed(data)
    draws, law = TIMES[:3].sum() / gamma_without_its_tail(3), stats.invgamma(3, scale=1.6)
    assert draws.std() < 0.8 * law.std()
    found, _ = summarise(model, draws, target=Target(model, data))
    assert found.sd == pytest.approx(law.std(), rel=0.08)


def test_a_heavy_tail_without_mass_leaves_a_narrow_posterior_its_own_sd():
    draws = np.random.default_rng(0).normal(1, 0.01, (4000, 1))
    tails = Tails(*np.array([[-np.inf], [3.0], [-np.inf], [np.inf]]))
    known = Draws(RATE, draws, tails=tails, far=lambda *_: 0.5)
    assert known.variance() == pytest.approx([draws.var()])


def test_the_draws_own_average_stands_if_a_doubted_tail_cannot_be_sampled():
    draws = 1 / gamma_without_its_tail(1.8).reshape(-1, 1)
    tails, asked = Tails(*np.array([[-np.inf], [1.8], [-np.inf], [np.inf]])), []
    known = Draws(RATE, draws, tails=tails, far=lambda *what: asked.append(what) or np.nan)
    assert known.mean() == pytest.approx([draws.mean()])
    assert asked == [(0, 1, True)]
