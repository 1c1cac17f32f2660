"""Check the questions put to a fit, answer each, and say what the answers rest on."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

from lifemix.errors import InputError
from lifemix.results.json_values import plain
from lifemix.results.prediction import lifetime
from lifemix.results.prediction.burn_in import best_burn_in
from lifemix.results.prediction.ensemble import Answer, Ensemble
from lifemix.results.prediction.membership import membership_rows
from lifemix.results.prediction.questions import (
    AGE,
    DURATION,
    PERCENT,
    PERIOD,
    RANK,
    Asked,
    read_one,
    read_values,
)
from lifemix.results.result import Result
from lifemix.words import flag

_USUAL_B_LIVES = "1,10,50"
_FAR_BEYOND = 1.5  # times the greatest age in the data

_BASIS = {
    "posterior": "The answers average over the posterior draws.",
    "quadrature": "The answers average over the posterior, by quadrature.",
    "bootstrap": "The uncertainty of the parameters comes from the bootstrap.",
    "normal approximation": (
        "The uncertainty of the parameters comes from the normal approximation, which can be "
        "poor with few failures. A fit by --method nuts uses the true posterior."
    ),
}


def predict(
    result: Result,
    *,
    order: Asked = None,
    of: int | str | None = None,
    remaining: Asked = None,
    reliability: Asked = None,
    hazard: Asked = None,
    b_life: Asked = None,
    return_level: Asked = None,
    mean_residual_life: Asked = None,
    failures_within: Asked = None,
    burn_in: Asked = None,
    membership: bool = False,
    level: float | None = None,
) -> dict[str, Any]:
    """What `lifemix predict --json` prints. Each option takes a number, a list or "1,5,10".

    Asked nothing, it gives the B1, B10 and B50 lives.
    """
    from lifemix.results.prediction.failures import Fleet, future_order  # imports SciPy

    options = {
        "order": (order, RANK),
        "remaining": (remaining, RANK),
        "reliability": (reliability, AGE),
        "hazard": (hazard, DURATION),
        "b_life": (b_life, PERCENT),
        "return_level": (return_level, PERIOD),
        "mean_residual_life": (mean_residual_life, AGE),
        "failures_within": (failures_within, DURATION),
        "burn_in": (burn_in, DURATION),
    }
    asked = {name: found for name in options if (found := read_values(name, *options[name]))}
    size = _sample_size(asked.get("order", {}), read_one("of", of, RANK))
    if not asked and not membership:
        asked["b_life"] = read_values("b_life", _USUAL_B_LIVES, PERCENT)
    ensemble = Ensemble.of(result, level)

    @cache
    def fleet() -> Fleet:
        option = "remaining" if "remaining" in asked else "failures_within"
        return Fleet(ensemble, result.data, flag(option))

    solvers: dict[str, Callable[[Ensemble, float], Answer]] = {
        "order": lambda ensemble, rank: future_order(ensemble, rank, size),
        "remaining": lambda _, rank: fleet().remaining(rank),
        "reliability": lifetime.reliability,
        "hazard": lifetime.hazard,
        "b_life": lifetime.b_life,
        "return_level": lifetime.return_level,
        "mean_residual_life": lifetime.mean_residual_life,
        "failures_within": lambda _, horizon: fleet().failures_within(horizon),
        "burn_in": best_burn_in,
    }
    answers = {
        name: {typed: _explained(solvers[name](ensemble, value)) for typed, value in values.items()}
        for name, values in asked.items()
    }
    basis = result.inference.draws_from
    notes = [_BASIS[basis], result.assumption]
    record = {
        "model": result.model.formula,
        "method": result.method,
        "uncertainty": basis,
        "level": ensemble.level,
        "unit": result.data.unit,
        "of": int(size) or None,
        "in_service": int(result.data.count[result.data.in_service].sum()),
        "components": [result.data.label(j + 1) for j in range(result.model.k)],
        **answers,
        "notes": [note for note in (*notes, _extrapolation(result, asked, answers)) if note],
        "warnings": result.warnings,
    }
    rows = {"membership": membership_rows(ensemble, result.data)} if membership else {}
    return dict(plain(record)) | rows


def _sample_size(ranks: Mapping[str, float], size: float | None) -> float:
    if bool(ranks) != (size is not None):
        raise InputError(
            "--order and --of go together: --order 1,5 --of 10 asks for the first and fifth "
            "failures among 10 new units."
        )
    if size is not None and max(ranks.values()) > size:
        raise InputError(
            f"--order asks for failure number {max(ranks.values()):.0f} among only {size:.0f} "
            "units. Lower --order, or raise --of."
        )
    return size or 0


def _explained(answer: Answer) -> Answer:
    """The answer, with the reason for any value that does not exist."""
    values = [answer.get("estimate", 0.0), *(answer.get("eti") or ())]
    if "note" in answer or all(map(math.isfinite, values)):
        return answer
    note = "A missing value is too large to compute."
    if answer.get("chance_never"):
        note = (
            "Some units never fail, so this point may never be reached: the chance that it is "
            f"not is {answer['chance_never']:.1%}. A missing value means never."
        )
    return answer | {"note": note}


def _extrapolation(
    result: Result, asked: Mapping[str, Mapping[str, float]], answers: Mapping[str, Answer]
) -> str | None:
    data = result.data
    greatest = float(data.last_seen.max(initial=0))
    oldest = float(data.lower[data.in_service].max(initial=0))

    def ages(name: str) -> Iterator[float]:
        start = oldest if name in ("remaining", "failures_within") else 0.0
        for typed, value in asked[name].items():
            answer = answers[name][typed]
            if name in ("order", "remaining", "b_life", "return_level"):
                value = answer["estimate"]
            yield start + value + (answer.get("time") or 0.0)

    far = [
        flag(name)
        for name in asked
        if any(_FAR_BEYOND * greatest < age < math.inf for age in ages(name))
    ]
    if not far:
        return None
    return (
        f"The data end at {greatest:.4g}. Answers to {', '.join(far)} reach well beyond that, "
        "where they rest on the model's shape alone; another model may fit as well and disagree."
    )
