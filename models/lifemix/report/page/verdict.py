"""Whether the data support a mixture at all, against one component and competing risks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lifemix.report.numbers import MISSING, decimals
from lifemix.report.page.finding import Finding, doubts_about, voiding_warnings
from lifemix.report.page.findings import Findings
from lifemix.report.table import Table
from lifemix.results.result import Result

_QUESTION = "Is there a weak subpopulation?"
_ONE, _MIXTURE, _COMPETING = "one population", "mixture", "competing risks"
_ON_THE_RANKING = {
    "loo_unreliable": "A few units weigh so much that the ranking of models is uncertain.",
    "not_converged": "A model did not converge, so its place in the ranking is uncertain.",
    "tied_times": "Tied times affect the ranking of models.",
}


def subpopulation(findings: Findings, ranking: Mapping[str, Any] | None) -> Finding:
    """`ranking` is a comparison of models, as its JSON."""
    result, model = findings.result, findings.result.model
    tables = [table] if (table := findings.components()) else []
    if ranking is None:
        answer = "Not tested: this report holds no comparison of models."
        return Finding(_QUESTION, answer, ["Fit with --model auto to answer it."], tables)
    scores, recommended = ranking["models"], ranking["recommended"]
    answer, supported = _verdict(scores)
    codes = {warning["code"] for warning in ranking["warnings"]}
    codes -= {caveat.code for caveat in voiding_warnings(result)}
    caveats = [sentence for code, sentence in _ON_THE_RANKING.items() if code in codes]
    if supported == {_MIXTURE} and _kind(model.formula) == _MIXTURE:
        answer += f" {findings.weakest_group()}"
        caveats += doubts_about(result, model.without_effects().reported)
    if (
        supported
        and not better_model(result, ranking)
        and _kind(recommended) != _kind(model.formula)
    ):
        answer += f" The rest of this report uses {model.formula}; {recommended} would do."
    details = [ranking["finding"], *ranking["notes"]]
    shown = tuple(caveat.message for caveat in result.warnings)
    messages = (warning["message"] for warning in ranking["warnings"])
    details += [message for message in messages if not message.endswith(shown)]
    tables.insert(0, _table(scores, recommended))
    return Finding(_QUESTION, answer.strip(), details, tables, caveats)


def better_model(result: Result, ranking: Mapping[str, Any] | None) -> str | None:
    """The recommended model, if the fitted one predicts clearly worse."""
    if ranking is None or result.ranking:
        return None
    own = [score for score in ranking["models"] if score["model"] == result.model.formula]
    is_worse = own and own[0]["elpd"] is not None and not own[0]["adequate"]
    return ranking["recommended"] if is_worse else None


def _verdict(scores: Sequence[Mapping[str, Any]]) -> tuple[str, set[str]]:
    """The answer, and the kinds of model that describe the data well enough."""
    tried = {_kind(score["model"]) for score in scores if score["structure"]}
    adequate = {_kind(score["model"]) for score in scores if score["adequate"]}
    if _ONE not in tried or _MIXTURE not in tried:
        return "Not known: the models that would show it could not all be fitted.", set()
    if all(_fits_poorly(score) for score in scores if score["adequate"]):
        return "Not known: even the best of the models tried does not describe these data.", set()
    if _ONE in adequate:
        answer = "No clear sign of one. A single population describes these data well enough."
    elif adequate == {_MIXTURE, _COMPETING}:
        answer = (
            "Perhaps. A single population does not describe these data, but they do not tell "
            "separate groups of units from several ways for every unit to fail."
        )
    elif _COMPETING in adequate:
        answer = (
            "Probably not. Several ways for every unit to fail (competing risks) describe these "
            "data clearly better than separate groups do."
        )
    else:
        rivals = " or competing risks" if _COMPETING in tried else ""
        answer = (
            "Yes. Separate groups of units describe these data clearly better than a single "
            f"population{rivals}."
        )
    return answer, adequate


def _fits_poorly(score: Mapping[str, Any]) -> bool:
    return any(warning["code"] == "poor_fit" for warning in score["warnings"])


def _kind(formula: str) -> str:
    formula = formula.partition(" with ")[0]  # effects have signs of their own
    return _MIXTURE if "+" in formula else _COMPETING if "*" in formula else _ONE


def _table(scores: Sequence[Mapping[str, Any]], recommended: str | None) -> Table:
    places = int(all(abs(score["elpd"] or 0) < 1e4 for score in scores))

    def row(score: Mapping[str, Any]) -> list[str]:
        standing, behind = "no gain" if score["structure"] else "not scored", MISSING
        if score["elpd"] is not None:
            standing = "adequate" if score["adequate"] else "clearly worse"
            behind = decimals(abs(score["elpd_diff"]), places)
            if score["diff_se"] is not None:
                behind += f" ± {decimals(score['diff_se'], places)}"
        return [
            score["model"],
            _kind(score["model"]),
            "recommended" if score["model"] == recommended else standing,
            decimals(score["parameters"]),
            decimals(score["elpd"], places),
            "best" if score["elpd_diff"] == 0 else behind,
            decimals(score["aic"], places),
            decimals(score["bic"], places),
        ]

    names = [score["model"] for score in scores]
    header = ["Model", "Kind", "Standing", "Parameters", "elpd", "Behind the best", "AIC", "BIC"]
    marked = names.index(recommended) if recommended in names else None
    return Table(header, [row(score) for score in scores], words=3, marked=marked)
