"""Whether the data support a mixture, against one population and against competing risks."""

from collections.abc import Sequence

import numpy as np

from lifemix.interpretation.figure_values import weight_estimates
from lifemix.interpretation.verdicts import Population, Record, better_model, population_verdict
from lifemix.prediction import median_lives
from lifemix.report.measure import MAXIMUM
from lifemix.report.numbers import MISSING, decimals, estimate_and_interval, number, percent
from lifemix.report.page.finding import Finding, caveats_on, general_warnings
from lifemix.report.page.phrases import Phrases
from lifemix.report.table import Table
from lifemix.report.wording import component_name, separate_modes

_STRUCTURES = {"single": "one population", "mixture": "mixture", "competing": "competing risks"}
_ANSWERS = {
    Population.NOT_COMPARED: "Not known: the models that would show it could not all be fitted.",
    Population.NONE_FITS: "Not known: even the best model tried does not describe these data.",
    Population.SINGLE: "No clear sign. A single population describes these data well enough.",
    Population.MIXTURE_OR_COMPETING: (
        "Perhaps. A single population does not describe these data, but they cannot distinguish "
        "separate groups (a mixture) from several causes that act on every unit (competing risks)."
    ),
    Population.COMPETING: (
        "Probably not. Several causes that act on every unit (competing risks) describe these "
        "data clearly better than separate groups do."
    ),
    Population.MIXTURE: (
        "Yes. Separate groups describe these data clearly better than a single population does."
    ),
}
_ONLY_BY_GROUP = (
    "Some groups do fail more than others, as found above. Whether only a weak share of their "
    "units is to blame, the data do not show clearly."
)
_RANKING_CAUTIONS = {
    "loo_unreliable": "A few units weigh so much that the ranking of models is uncertain.",
    "not_converged": "A model did not converge, so its place in the ranking is uncertain.",
    "tied_times": "Tied times affect the ranking of models.",
}


def subpopulation(words: Phrases, ranking: Record | None, groups_differ: bool = False) -> Finding:
    """The finding on a weak subpopulation. `ranking` is a comparison of models, as its JSON."""
    result, model = words.result, words.result.model
    question = "Is there a weak subpopulation?"
    if words.measure is MAXIMUM:
        question = "Do the values come from more than one population?"
    tables = [_component_table(words)] if model.k > 1 and not separate_modes(result) else []
    if ranking is None:
        answer = "Not tested: this report holds no comparison of models."
        return Finding(question, answer, ["Fit with --model auto to answer it."], tables)
    scores, recommended = ranking["models"], ranking["recommended"]
    verdict = population_verdict(scores)
    answer = _ONLY_BY_GROUP if groups_differ and verdict is Population.SINGLE else _ANSWERS[verdict]
    codes = {warning["code"] for warning in ranking["warnings"]}
    codes -= {caveat.code for caveat in general_warnings(result)}
    caveats = [sentence for code, sentence in _RANKING_CAUTIONS.items() if code in codes]
    if verdict is Population.MIXTURE and model.weights:
        answer += f" {_lowest_group(words)}"
        caveats += caveats_on(result, model.without_effects().reported)
    own = "single" if model.k == 1 else "competing" if model.competing else "mixture"
    is_decided = verdict not in (Population.NOT_COMPARED, Population.NONE_FITS)
    is_other = any(each["model"] == recommended and each["structure"] != own for each in scores)
    if is_decided and is_other and not better_model(result, ranking):
        answer += f" The rest of this report uses {model.formula}; {recommended} would do."
    shown = {caveat.code for caveat in result.warnings}
    details = [ranking["finding"], *ranking["notes"]]
    details += [each["message"] for each in ranking["warnings"] if each["code"] not in shown]
    return Finding(
        question, answer, details, [_ranking_table(scores, recommended), *tables], caveats
    )


def _component_table(words: Phrases) -> Table:
    """The table of each component's weight and median life."""
    result, model = words.result, words.result.model
    medians, rows = median_lives(words.profile.conditioned), []
    for j, family in enumerate(model.components):
        median = ("never fails", MISSING)
        if not family.never_fails:
            median = estimate_and_interval(medians[0, j], medians[1:, j], number)
        share = _share(words, j) if model.weights else ()
        rows.append((component_name(result, j + 1), family.name, *share, *median))
    shares = ("Share", words.interval) if model.weights else ()
    heading = words.heading(f"median {words.measure.noun}{' if alone' * model.competing}")
    header = ("Component", "Family", *shares, heading, words.interval)
    return Table(header, rows, words=2, caption=words.caption(f"The components of {model.formula}"))


def _lowest_group(words: Phrases) -> str:
    """A sentence on the mixture's component with the lowest median."""
    model = words.result.model
    if separate_modes(words.result):
        return "The data allow more than one way to divide them."
    medians = median_lives(words.profile.conditioned)[0]
    lowest, following = np.argsort(medians)[:2]
    share, interval = _share(words, lowest)
    others = (
        f"against {words.amount(medians[following])} for the {'rest' if model.k == 2 else 'next'}"
    )
    if model.components[following].never_fails:
        others = "and the rest never fail"
    group = "lower" if words.measure is MAXIMUM else "weaker"
    return words.qualified(
        f"The {group} group makes up {share} of the whole{words.bracket(interval)}. "
        f"Its median {words.measure.noun} is {words.time(medians[lowest])}, {others}."
    )


def _share(words: Phrases, component: int) -> tuple[str, str]:
    """A component's weight and its interval, as two texts. Components count from 0."""
    estimate, low, high = weight_estimates(words.profile.conditioned)[:, component]
    return estimate_and_interval(estimate, (low, high) if low < high else None, percent)


def _ranking_table(scores: Sequence[Record], recommended: str | None) -> Table:
    places = int(all(abs(score["elpd"] or 0) < 1e4 for score in scores))

    def row(score: Record) -> list[str]:
        verdict, behind = "no gain" if score["structure"] else "not scored", MISSING
        if score["elpd"] is not None:
            verdict = "adequate" if score["adequate"] else "clearly worse"
            behind = decimals(abs(score["elpd_diff"]), places)
            if score["diff_se"] is not None:
                behind += f" ± {decimals(score['diff_se'], places)}"
        return [
            score["model"],
            _STRUCTURES.get(score["structure"], MISSING),
            "recommended" if score["model"] == recommended else verdict,
            decimals(score["parameters"]),
            decimals(score["elpd"], places),
            "best" if score["elpd_diff"] == 0 else behind,
            decimals(score["aic"], places),
            decimals(score["bic"], places),
        ]

    names = [score["model"] for score in scores]
    texts = ["Model", "Structure", "Verdict"]
    header = [*texts, "Parameters", "elpd", "Behind the best", "AIC", "BIC"]
    marked = names.index(recommended) if recommended in names else None
    return Table(header, [row(score) for score in scores], words=len(texts), marked=marked)
