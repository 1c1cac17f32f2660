"""A fit as text: what was read, what was assumed, and the estimates."""

from collections.abc import Mapping
from typing import Any

from lifemix.inference.contract import Summary
from lifemix.model.spec import Model
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.layout import (
    blocks,
    decimals,
    labelled,
    lines,
    number,
    paragraph,
    table,
)
from lifemix.report.wording import digits_to_show_spread
from lifemix.results.result import Result
from lifemix.words import level_text

_INTERVAL_MEANINGS = {
    "hdi": "the shortest interval",
    "eti": "equal tails",
    "wald": "normal approximation",
    "profile": "profile likelihood",
    "boot_p": "bootstrap percentiles",
    "boot_t": "studentised bootstrap",
}


def model_text(model: Model, with_priors: bool, assumption: str | None = None) -> str:
    name = f"{model.name}: " if model.name else ""
    shared = f", with {', '.join(model.shared)} shared" if model.shared else ""
    priors = [
        f"{parameter} ~ {prior}{' (default)' * prior.is_default}"
        for parameter, prior in model.priors.items()
    ]
    fixed = [f"{parameter}={value:.12g}" for parameter, value in model.fixed.items()]
    return lines(
        labelled("Model", f"{name}{model}{shared}", assumption),
        labelled("Fixed", ", ".join(fixed)),
        labelled("Priors", *priors) if with_priors else None,
    )


def fit_text(result: Result) -> str:
    """Everything but the warnings."""
    method = f"{result.method}, seed {result.options.seed}"
    return blocks(
        lines(
            data_text(result.data),
            model_text(result.model, result.uses_priors, result.assumption),
            labelled("Method", method, *result.inference.notes),
        ),
        _estimates(result),
        _losses(result.parameters),
        _modes(result.inference.figures.get("modes") or []),
        _figures(result.inference.figures, result.ks or {}),
    )


def _estimates(result: Result) -> str:
    summaries = result.parameters
    sampled = any(summary.r_hat is not None for summary in summaries.values())
    found = (kind for each in summaries.values() for kind, ends in each.intervals.items() if ends)
    kinds = list(dict.fromkeys(found))
    header = ["parameter", *(("mean", "sd") if result.uses_priors else ("estimate", "std err"))]
    header += [f"{kind}\n{end}" for kind in kinds for end in ("low", "high")]
    header += ["r_hat", "bulk\nESS"] if sampled else []

    def row(name: str, summary: Summary) -> list[str]:
        ends = [end for kind in kinds for end in summary.intervals.get(kind) or (None, None)]
        least = 4 if sampled else 5
        digits = digits_to_show_spread(summary, least)
        cells = [number(summary.estimate, digits), number(summary.sd, least)]
        cells += [number(end, digits) for end in ends]
        checks = [decimals(summary.r_hat, 3), decimals(summary.ess_bulk, 0)] if sampled else []
        return [name, *cells, *checks]

    meanings = "; ".join(f"{kind}: {_INTERVAL_MEANINGS.get(kind, kind)}" for kind in kinds)
    return lines(
        table(header, (row(*item) for item in summaries.items())),
        paragraph(f"{level_text(result.options.level)} intervals. {meanings}.") if kinds else None,
    )


def _losses(summaries: Mapping[str, Summary]) -> str | None:
    rows = [
        [name, loss, number(found.estimate), number(found.risk)]
        for name, summary in summaries.items()
        for loss, found in summary.losses.items()
    ]
    return table(["parameter", "loss", "estimate", "risk"], rows, left=2) if rows else None


def _modes(modes: list[Mapping[str, Any]]) -> str | None:
    if len(modes) < 2:
        return None
    rows = [["mass", *(number(mode["mass"], 3) for mode in modes)]]
    for name in modes[0]["estimates"]:
        rows.append([name, *(number(mode["estimates"][name], 4) for mode in modes)])
    return table(["", *(f"mode {i + 1}" for i in range(len(modes)))], rows)


def _figures(figures: Mapping[str, Any], ks: Mapping[str, Any]) -> str:
    named = {
        "log-likelihood": figures.get("log_likelihood"),
        "AIC": figures.get("aic"),
        "BIC": figures.get("bic"),
        "log marginal likelihood": figures.get("log_marginal_likelihood"),
    }
    scores = [f"{name} {value:.4f}" for name, value in named.items() if value is not None]
    distance = None
    if ks.get("distance") is not None:
        distance = f"KS distance {ks['distance']:.4f}"
        if ks.get("p_value") is not None:
            distance += f", bootstrap p-value {number(ks['p_value'], 3)}"
    return labelled("Fit", ", ".join(scores), distance)
