"""The short list, scored from approximate posteriors."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifemix as lm
from benchmarks.misfit import two_modes
from lifemix.comparison import Score
from lifemix.comparison.approximate import approximate
from lifemix.comparison.loo import Loo, psis_loo, rows_limiting_support
from lifemix.comparison.ranking import ranked, simplest_adequate
from lifemix.comparison.selection import close_calls
from lifemix.fitting.pipeline import run
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from tests.comparison.test_comparison import lives
from tests.known_fits import rows


def test_auto_finds_the_structure_and_keeps_the_other_adequate_models():
    fit = lm.fit(two_modes(3000, True, 200, 0), "auto", seed=1)
    assert fit.model.formula == fit.ranking["recommended"] == "weibull*weibull"
    assert fit.parameters["shape2"].estimate == pytest.approx(4, abs=0.3)
    adequate = {each["model"] for each in fit.ranking["models"] if each["adequate"]}
    assert {each.model.formula for each in fit.alternatives} == adequate - {"weibull*weibull"}
    assert "weibull*weibull*weibull" in adequate
    assert not fit.warnings


def test_three_early_failures_are_a_group_and_any_fit_can_predict(tmp_path):
    found = lm.compare(rows([0.2, 0.4, 0.5, *lives(100, 4)]), seed=1)
    assert found.choice.structure != "single"
    loser = next(each for each in found.scores if each.model == "lognormal")
    assert loser.is_approximate
    assert loser.result is loser.result
    assert loser.result.parameters["mu"].ess_bulk > 1000
    saved = lm.load(loser.result.save(tmp_path / "run"))
    assert saved.predict(b_life=10)["b_life"] == loser.result.predict(b_life=10)["b_life"]


def test_an_approximate_posterior_matches_quadrature():
    model, data = match(lm.Model("exponential", {"scale": "lognormal(4,1)"}), rows(lives(8)))

    def moment(power):
        def density(scale):
            likelihood = stats.expon(scale=scale).pdf(data.lower).prod() * 1e20
            return np.log(scale) ** power * likelihood * stats.lognorm.pdf(scale, 1, 0, np.exp(4))

        return integrate.quad(density, 5, 3000)[0]

    logs = np.log(approximate(model, data, Options(seed=1)).draws)
    assert logs.mean() == pytest.approx(moment(1) / moment(0), abs=4 * logs.std() / np.sqrt(400))


def test_the_approximation_of_a_needless_mixture_scores_like_its_fit():
    model, data = match(lm.Model("weibull+weibull"), rows(lives(80)))
    both = approximate(model, data, Options(seed=1)), run(model, data, Options()).inference
    rough, exact = (psis_loo(model, np.concatenate(each.draws), data).elpd for each in both)
    assert rough == pytest.approx(exact, abs=0.4)


def rough(name, parameters, elpd, place=0):
    loo = Loo(np.array([elpd]), np.ones(1), 0, np.zeros(1))
    return Score(name, parameters, loo=loo, noise=0.4, place=place)


@pytest.mark.parametrize(
    ("behind", "doubted"), [(2, set()), (3.7, {"a", "b"}), (4.3, {"a", "b"}), (6, set())]
)
def test_only_scores_near_the_limit_are_made_exact(behind, doubted):
    scores = [rough("a", 2, -behind), rough("b", 5, 0), rough("c", 8, -4)]
    assert close_calls(ranked(scores)) == doubted


@pytest.mark.parametrize(("behind", "recommended"), [(0.1, "a"), (0.49, "a"), (0.51, "b")])
def test_the_first_listed_wins_a_tie_without_a_full_fit(behind, recommended):
    scores = ranked([rough("a", 2, -3 - behind), rough("b", 2, -3, 1), rough("c", 3, -2, 2)])
    assert simplest_adequate(scores).model == recommended
    assert not close_calls(scores)


def test_tied_families_are_taken_in_the_order_given():
    """Early in life these families are nearly one power law."""
    times = lives(400)
    stop = np.quantile(times, 0.08)
    data = lm.Data.from_arrays(np.minimum(times, stop), np.where(times < stop, times, np.inf))
    for names in (["loglogistic", "weibull"], ["weibull", "loglogistic"]):
        found = lm.compare(data, names, seed=1)
        assert found.recommended == names[0]
        assert ("ties with the best" in found.finding) == (found.scores[0].model != names[0])


def test_auto_compares_nothing_without_failures():
    fit = lm.fit(lm.Data.from_arrays(1000.0, np.inf, count=13), "auto", seed=1)
    assert (fit.model.formula, fit.ranking, fit.alternatives) == ("weibull", None, ())
    assert fit.warnings[0].code == "no_failures"
    assert fit.warnings[0].evidence.has_default_priors


def test_a_threshold_is_scored_by_really_leaving_out_the_first_failure():
    data = rows([30.0, *(100 + lives(40, 1.5, 30))])
    found = lm.compare(data, ["weibull3"], seed=1).scores[0]
    fit = found.result
    assert list(rows_limiting_support(fit.model, fit.inference.point, data)) == [0]
    rest = run(lm.Model("weibull3"), data.take(slice(1, None)), Options())
    values = rest.model.values(rest.uncertainty()[0])
    at = stats.weibull_min.pdf(30, values["shape"], values["threshold"], values["scale"])
    assert found.loo.pointwise[0] < max(np.log(at.mean() + 1e-300), -12) + 3
