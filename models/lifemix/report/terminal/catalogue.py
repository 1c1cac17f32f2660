"""What lifemix ships with, as records and as text: data sets, families and papers' models."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from lifemix.report.terminal.layout import blocks, lines, paragraph

if TYPE_CHECKING:
    from lifemix.families import Family
    from lifemix.papers.paper import Paper

_INDENT = "    "


def datasets_text(records: Iterable[Mapping[str, Any]]) -> str:
    def entry(found: Mapping[str, Any]) -> str:
        unit = f"; times in {found['unit']}" if found["unit"] else ""
        counts = f"{found['failed']} failed, {found['censored']} censored{unit}"
        details = [
            f"{found['description']}. Censoring: {found['censoring']}.",
            f"Source: {found['source']}.",
        ]
        return lines(f"{found['name']}: {counts}", *(paragraph(each, _INDENT) for each in details))

    return blocks(*map(entry, records), "Fit one by its name: lifemix fit windshield")


def family_record(family: Family) -> dict[str, Any]:
    return {
        "name": family.name,
        "definition": (inspect.getdoc(family) or "").partition("\n")[0],
        "parameters": [
            {
                "name": p.name,
                "low": p.low if math.isfinite(p.low) else None,
                "high": p.high if math.isfinite(p.high) else None,
                "includes_low": p.includes_low or math.isfinite(p.high - p.low),
                "meaning": p.meaning,
            }
            for p in family.parameters
        ],
        "depends_on_time_unit": not family.has_scale,
        "built_in": family.is_built_in,
    }


def paper_record(paper: Paper) -> dict[str, Any]:
    return {
        "name": paper.name,
        "formula": paper.formula,
        "fixed": dict(paper.fixed),
        "shared": list(paper.shared),
        "priors": {name: dict(priors) for name, priors in paper.priors.items()},
        "citation": paper.citation,
    }


def families_text(
    families: Iterable[Mapping[str, Any]], papers: Iterable[Mapping[str, Any]]
) -> str:
    return blocks(
        lines(*map(_family, families)),
        paragraph(
            "Join families with + for a mixture (weibull+lognormal) or with * for competing risks "
            '("weibull*weibull"). Each parameter then carries its component\'s number, as shape1 '
            "does, and a mixture's weights are p1, p2 and so on."
        ),
        "Published models, for --model, and their sets of priors, for --priors:",
        lines(*map(_paper, papers)),
    )


def _family(family: Mapping[str, Any]) -> str:
    details = [
        f"{each['name']}{_range(each)}: {each['meaning']}".removesuffix(": ")
        for each in family["parameters"]
    ]
    if family["depends_on_time_unit"]:
        details.append("It has no scale parameter, so its fit depends on the unit of time.")
    name = family["name"] + " (yours; its formulas agree)" * (not family["built_in"])
    return lines(
        paragraph(f"{name}: {family['definition']}".removesuffix(": "), rest=2 * _INDENT),
        *(paragraph(each, _INDENT, 2 * _INDENT) for each in details),
    )


def _range(parameter: Mapping[str, Any]) -> str:
    """A parameter's range, to follow its name, such as ` > 0`."""
    low, high = parameter["low"], parameter["high"]
    sign = ">=" if parameter["includes_low"] else ">"
    if high is not None:
        return f" < {high:g}" if low is None else f" from {low:g} to {high:g}"
    return ", any number" if low is None else f" {sign} {low:g}"


def _paper(paper: Mapping[str, Any]) -> str:
    return lines(
        paragraph(f"{paper['name']}: {paper['formula']}", rest=2 * _INDENT),
        paragraph(", ".join(paper["priors"]), _INDENT),
    )
