"""Warn of a fit's quantities that lie beyond its data, as the same predictions would."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from lifemix.inference.quantities import parse_quantity
from lifemix.prediction.answers import predict
from lifemix.prediction.trust import EXTRAPOLATED, gathered
from lifemix.results.result import Result


def with_reach(result: Result) -> Result:
    reasons = {
        text: {EXTRAPOLATED: reason}
        for text, summary in result.inference.quantities.items()
        if (summary.estimate, summary.median) != (None, None) and (reason := _reason(result, text))
    }
    found = [replace(each, about=tuple(reasons)) for each in gathered(reasons, False)]
    return replace(result, caveats=(*result.caveats, *found))


def _reason(result: Result, text: str) -> str | None:
    quantity = parse_quantity(text)
    question = "mean_residual_life" if quantity.name == "mean_life" else quantity.name
    asked: dict[str, Any] = {question: quantity.argument or 0.0}
    (answer,) = predict(result, **asked)[question].values()
    reason: str | None = answer["caveats"].get(EXTRAPOLATED)
    return reason
