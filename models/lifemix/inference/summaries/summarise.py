"""From posterior draws to the table of estimates, intervals, losses and diagnostics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.errors import Caveat
from lifemix.inference.result import Options, Summary
from lifemix.inference.summaries.diagnostics import convergence, mcse_of_mean, tail_ess
from lifemix.inference.summaries.losses import number, summarise_expectations
from lifemix.inference.summaries.tails import find_tails, too_heavy
from lifemix.inference.summaries.weighted import Draws, credible_intervals
from lifemix.model.spec import Model

__all__ = ["convergence", "reported_values", "summarise_draws", "with_intervals"]

_TAIL_STARTS = 8


def summarise_draws(
    model: Model,
    draws: Floats,
    options: Options,
    target: Target | None = None,
    weights: Floats | None = None,
) -> tuple[dict[str, Summary], tuple[Caveat, ...]]:
    """`draws` is (chain, draw, free parameter), and `weights` (chain, draw) if they are unequal.

    With a `target`, the far tails of the posterior are searched for infinite expectations.
    """
    chains = reported_values(model, draws)
    values = chains.reshape(-1, len(model.reported))
    flat_weights = None if weights is None else weights.ravel()
    tails = None
    if target is not None:
        spread = np.linspace(0, len(values) - 1, _TAIL_STARTS).astype(int)
        starts = target.to_free(draws.reshape(len(values), -1)[spread])
        tails = find_tails(target, starts, model.reported)
    known = Draws(model, values, flat_weights, tails, model.reported)
    summaries, caveats = summarise_expectations(model, known, options.losses, too_heavy)
    summaries = with_intervals(summaries, credible_intervals(values, options.level, flat_weights))
    if weights is None:
        with np.errstate(all="ignore"):
            (r_hat, bulk), tail, error = convergence(chains), tail_ess(chains), mcse_of_mean(chains)
        for i, (name, summary) in enumerate(summaries.items()):
            summaries[name] = replace(
                summary,
                r_hat=number(r_hat[i]),
                ess_bulk=number(bulk[i]),
                ess_tail=number(tail[i]),
                mcse=None if summary.sd is None else number(error[i]),
            )
    return summaries, caveats


def reported_values(model: Model, theta: Floats) -> Floats:
    """Points of `model.free` as points of `model.reported`, which adds the remaining weight."""
    values = model.values(theta)
    return np.stack([values[name] for name in model.reported], axis=-1)


def with_intervals(
    summaries: Mapping[str, Summary], intervals: Mapping[str, Floats]
) -> dict[str, Summary]:
    """Each of `intervals` is (parameter, 2)."""
    return {
        name: replace(
            summary,
            intervals={
                kind: (number(ends[i, 0]), number(ends[i, 1])) for kind, ends in intervals.items()
            },
        )
        for i, (name, summary) in enumerate(summaries.items())
    }
