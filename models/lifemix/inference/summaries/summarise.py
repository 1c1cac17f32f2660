"""The table of estimates, intervals, losses and diagnostics, and why any of it is blank."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats, finite
from lifemix.engine.target import Target
from lifemix.errors import Caveat
from lifemix.inference.contract import LossResult, Options, Summary
from lifemix.inference.summaries.diagnostics import convergence, mcse_of_mean, tail_ess
from lifemix.inference.summaries.losses import Expectations, decide, parse_loss
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Draws, credible_intervals
from lifemix.model.spec import Model

_TAIL_STARTS = 8


def summarise_draws(
    model: Model,
    draws: Floats,
    options: Options,
    target: Target | None = None,
) -> tuple[dict[str, Summary], tuple[Caveat, ...]]:
    """`draws` is (chain, draw, free parameter).

    With a `target`, the far tails of the posterior are searched for infinite expectations.
    """
    chains = model.reported_values(draws)
    values = chains.reshape(-1, len(model.reported))
    tails = None
    if target is not None:
        spread = np.linspace(0, len(values) - 1, _TAIL_STARTS).astype(int)
        starts = target.to_free(draws.reshape(len(values), -1)[spread])
        tails = find_tails(target, starts, model.reported)
    known = Draws(model, values, None, tails, model.reported)
    summaries, caveats = summarise_expectations(model, known, options.losses, too_heavy)
    summaries = with_intervals(summaries, credible_intervals(values, options.level))
    with np.errstate(all="ignore"):
        (r_hat, bulk), tail, error = convergence(chains), tail_ess(chains), mcse_of_mean(chains)
    for i, (name, summary) in enumerate(summaries.items()):
        summaries[name] = replace(
            summary,
            r_hat=finite(r_hat[i]),
            ess_bulk=finite(bulk[i]),
            ess_tail=finite(tail[i]),
            mcse=None if summary.sd is None else finite(error[i]),
        )
    return summaries, caveats


def with_intervals(
    summaries: Mapping[str, Summary], intervals: Mapping[str, Floats]
) -> dict[str, Summary]:
    """Each of `intervals` is (parameter, 2)."""
    return {
        name: replace(
            summary,
            intervals={
                kind: (finite(ends[i, 0]), finite(ends[i, 1])) for kind, ends in intervals.items()
            },
        )
        for i, (name, summary) in enumerate(summaries.items())
    }


def summarise_expectations(
    model: Model, known: Expectations, losses: Sequence[str], explain: Callable[[str], Caveat]
) -> tuple[dict[str, Summary], tuple[Caveat, ...]]:
    """The mean, sd and losses of `model.reported`.

    `explain` is given a list in words of the values that are missing, and says why they are.
    """
    estimates, risks = decide(model, known, {"se": None} | dict.fromkeys(losses), model.reported)
    summaries = {
        name: Summary(
            finite(estimates["se"][i]),
            finite(np.sqrt(risks["se"][i])),
            losses={
                text: LossResult(finite(estimates[text][i]), finite(risks[text][i]))
                for text in losses
            },
        )
        for i, name in enumerate(model.reported)
    }
    missing: dict[Callable[[str], Caveat], dict[str, list[str]]] = {}
    for loss in map(parse_loss, estimates):
        size = len(model.reported)
        has_estimate, has_risk = (np.broadcast_to(each, size) for each in loss.exists(known.tails))
        for i in np.flatnonzero(
            np.isnan(risks[loss.text]) & loss.is_defined(model, model.reported)
        ):
            lacks_both = bool(np.isnan(estimates[loss.text][i]))
            cause = explain if (has_estimate if lacks_both else has_risk)[i] else too_heavy
            parts = ("sd", "mean") if loss.text == "se" else ("risk", "estimate")
            what = parts[lacks_both] if loss.text == "se" else f"{loss.text} {parts[lacks_both]}"
            missing.setdefault(cause, {}).setdefault(what, []).append(model.reported[i])
    caveats = [cause(_in_words(owners)) for cause, owners in missing.items()]
    return summaries, (*_undefined(model, losses), *caveats)


def _in_words(owners: Mapping[str, Sequence[str]]) -> str:
    return "; ".join(f"the {what} of {', '.join(names)}" for what, names in owners.items())


def _undefined(model: Model, losses: Sequence[str]) -> list[Caveat]:
    signed = [name for name in model.reported if model.bounds(name)[0] < 0]
    texts = [text for text in losses if not parse_loss(text).is_defined(model, signed).all()]
    if not texts:
        return []
    message = (
        f"{', '.join(signed)} can be negative, so there is no estimate under {', '.join(texts)}: "
        "that kind of loss needs a positive parameter. Use se or linex there."
    )
    return [Caveat("undefined_loss", message)]


def too_heavy(missing: str) -> Caveat:
    return Caveat(
        "infinite_expectation",
        f"Left blank: {missing}. Each needs an average over the posterior that is infinite, or "
        "that rests on values too rare to estimate it. The intervals are not affected: use them, "
        "or choose a milder loss, or a prior with a lighter tail.",
    )
