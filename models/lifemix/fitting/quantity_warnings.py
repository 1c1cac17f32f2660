"""Warn of a fit's quantities that lie beyond its data, as the same predictions would."""

from dataclasses import replace

from lifemix.cautions import merged
from lifemix.caveats.extrapolated import Extrapolated, Extrapolation
from lifemix.inference.quantities import parse_quantity
from lifemix.prediction import predict
from lifemix.results.result import Result
from lifemix.words import series


def with_quantity_warnings(result: Result) -> Result:
    """The fit, with the warning `extrapolated` if any of its quantities needs it."""
    reasons = {
        text: found
        for text, summary in result.inference.quantities.items()
        if (summary.estimate, summary.median) != (None, None) and (found := _reasons(result, text))
    }
    if not reasons:
        return result
    named = tuple((series(texts), reason) for reason, texts in merged(reasons))
    warning = Extrapolated(named, was_compared=False, quantities=tuple(reasons)).caveat()
    return replace(result, caveats=(*result.caveats, warning))


def _reasons(result: Result, text: str) -> list[Extrapolation]:
    """The ways in which one quantity extrapolates, found by asking for it as a prediction."""
    quantity = parse_quantity(text)
    asked = {quantity.name: True if quantity.argument is None else quantity.argument}
    (answer,) = predict(result, None, **asked).answers
    return [each for each in answer.caveats if isinstance(each, Extrapolation)]
