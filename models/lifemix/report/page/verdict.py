"""Whether the data support a mixture at all, against one component and competing risks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lifemix.report.page.findings import Finding, Findings
from lifemix.report.table import Table
from lifemix.report.wording import MISSING, decimals

if TYPE_CHECKING:
    from lifemix.results.compare import Comparison

_QUESTION = "Is there a weak subpopulation?"
_ONE, _MIXTURE, _COMPETING = "one population", "mixture", "competing risks"


def subpopulation(findings: Findings, comparison: Comparison | None) -> Finding:
    model = findings.result.model
    tables = [table] if (table := findings.components()) else []
    if comparison is None:
        answer = "Not tested: this report holds no comparison of models."
        return Finding(_QUESTION, answer, ["lifemix compare answers this question."], tables)
    record = comparison.to_dict()
    scores, recommended = record["models"], record["recommended"]
    answer, supported = _verdict(scores)
    if supported == {_MIXTURE} and _kind(model.formula) == _MIXTURE:
        answer += f" {findings.weakest_group()}"
    own = [score for score in scores if score["model"] == model.formula]
    if recommended and own and own[0]["elpd"] is not None and not own[0]["adequate"]:
        answer += (
            f" This report uses {model.formula}, which predicts clearly worse than {recommended}: "
            "fit that before you act on it."
        )
    elif supported and recommended and _kind(recommended) != _kind(model.formula):
        answer += f" The rest of this report uses {model.formula}; {recommended} would do."
    details = [comparison.finding, *comparison.notes]
    shown = {f"{model.formula}: {caveat.message}" for caveat in findings.result.warnings}
    details += [caveat.message for caveat in comparison.warnings if caveat.message not in shown]
    return Finding(_QUESTION, answer.strip(), details, [_table(scores, recommended), *tables])


def _verdict(scores: Sequence[Mapping[str, Any]]) -> tuple[str, set[str]]:
    """The answer, and the kinds of model that describe the data well enough."""
    tried = {_kind(score["model"]) for score in scores if score["elpd"] or _is_needless(score)}
    adequate = {_kind(score["model"]) for score in scores if score["adequate"]}
    if _ONE not in tried or _MIXTURE not in tried:
        return "Not known: the models that would show it could not all be fitted.", set()
    if all(_fits_poorly(score) for score in scores if score["adequate"]):
        answer = "Not known: even the best of the models tried does not describe these data."
        return f"{answer} Try more of them with lifemix compare.", set()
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


def _is_needless(score: Mapping[str, Any]) -> bool:
    """On large data, a model whose maximum gains nothing over a simpler one is not sampled."""
    return score["elpd"] is None and score["aic"] is not None


def _fits_poorly(score: Mapping[str, Any]) -> bool:
    return any(warning["code"] == "poor_fit" for warning in score["warnings"])


def _kind(formula: str) -> str:
    return _MIXTURE if "+" in formula else _COMPETING if "*" in formula else _ONE


def _table(scores: Sequence[Mapping[str, Any]], recommended: str | None) -> Table:
    places = int(all(abs(score["elpd"] or 0) < 1e4 for score in scores))

    def row(score: Mapping[str, Any]) -> list[str]:
        standing, behind = "no gain" if _is_needless(score) else "not scored", MISSING
        if score["elpd"] is not None:
            standing = "adequate" if score["adequate"] else "clearly worse"
            behind = f"{decimals(abs(score['elpd_diff']), places)} ± "
            behind += decimals(score["diff_se"], places)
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
