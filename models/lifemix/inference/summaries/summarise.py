"""The table of estimates, intervals, losses and diagnostics, and why any of it is blank."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats, finite
from lifemix.caveats import Evidence
from lifemix.caveats.infinite_expectation import Blanks, HeavyTail
from lifemix.caveats.undefined_loss import SignedParameters
from lifemix.engine.target import Target
from lifemix.errors import Caveat
from lifemix.inference.conditions import at_condition
from lifemix.inference.contract import Inference, LossResult, Options, Summary
from lifemix.inference.quantities import names_of, quantity_values
from lifemix.inference.summaries.diagnostics import convergence, mcse_of_mean, tail_ess
from lifemix.inference.summaries.far_expectations import FarExpectations
from lifemix.inference.summaries.losses import Expectations, decide, losses_of, parse_loss
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Draws, credible_intervals
from lifemix.model.spec import Model
from lifemix.model.symmetry import Groups, exchangeable_groups
from lifemix.rows.table import Data

_TAIL_STARTS = 8  # draws from which the posterior is followed into its tails

Explanation = Callable[[Blanks, tuple[str, ...]], Evidence]  # (what is blank, of which names)


def with_summaries(
    inference: Inference, data: Data, options: Options, target: Target | None = None
) -> Inference:
    """A sampler's result, with the summaries of its parameters and quantities filled in."""
    model = inference.model
    exchangeable = exchangeable_groups(model, data)
    summaries, caveats = summarise_draws(model, inference.draws, options, target, exchangeable)
    parameters, quantities = split(model, summaries)
    caveats = (*inference.caveats, *caveats)
    return replace(inference, parameters=parameters, quantities=quantities, caveats=caveats)


def summarise_draws(
    model: Model,
    draws: Floats,
    options: Options,
    target: Target | None = None,
    exchangeable: Groups = (),
) -> tuple[dict[str, Summary], tuple[Caveat, ...]]:
    """Summaries of the parameters and quantities, from `draws` (chain, draw, free parameter).

    With a `target`, the posterior's far tails are searched for infinite expectations, and sampled
    for finite ones that lie out there.
    """
    names = names_of(model.reported, options)
    chains = np.concatenate([model.reported_values(draws), _quantities(model, draws, options)], -1)
    values = chains.reshape(-1, len(names))
    tails = far = None
    if target is not None:
        spread = np.linspace(0, len(values) - 1, _TAIL_STARTS).astype(int)
        starts = target.to_free(draws.reshape(len(values), -1)[spread])
        tails = find_tails(target, starts, names)
        if not model.effects.has_lots:  # no importance sample covers the funnel of random lots
            rng = options.rng("far tails")
            far = FarExpectations(target, starts, names, exchangeable, rng).log_mgf
    with np.errstate(all="ignore"):
        known = Draws(model, values, None, tails, names, far)
        summaries, caveats = summarise_expectations(model, known, options, HeavyTail)
        medians, intervals = np.median(values, axis=0), credible_intervals(values, options.level)
        summaries = with_quantiles(summaries, medians, intervals)
        (r_hat, bulk), tail = convergence(chains), tail_ess(chains)
        # If tail sampling replaced a mean, its error is at least its distance from the draws' mean.
        error = np.maximum(mcse_of_mean(chains), np.abs(known.mean() - values.mean(axis=0)))
    for i, name in enumerate(map(str, names)):
        summaries[name] = replace(
            summaries[name],
            r_hat=finite(r_hat[i]),
            ess_bulk=finite(bulk[i]),
            ess_tail=finite(tail[i]),
            mcse=None if summaries[name].sd is None else finite(error[i]),
        )
    return summaries, caveats


def _quantities(model: Model, draws: Floats, options: Options) -> Floats:
    """The quantities at each draw: at the use condition, and for a new lot unless it names one."""
    if options.quantities and model.effects:
        model, draws, _ = at_condition(model, options.given or {}, draws, draws[0, 0], options)
    return quantity_values(model, options.quantities, draws)


def split(
    model: Model, summaries: Mapping[str, Summary]
) -> tuple[dict[str, Summary], dict[str, Summary]]:
    """The summaries of the parameters, and those of the quantities."""
    parameters = {name: summaries[name] for name in model.reported}
    return parameters, {name: each for name, each in summaries.items() if name not in parameters}


def with_quantiles(
    summaries: Mapping[str, Summary], medians: Floats, intervals: Mapping[str, Floats]
) -> dict[str, Summary]:
    """The summaries with their medians and intervals. Each of `intervals` is (name, end)."""
    found = {}
    for i, (name, summary) in enumerate(summaries.items()):
        pairs = {kind: (finite(ends[i, 0]), finite(ends[i, 1])) for kind, ends in intervals.items()}
        found[name] = replace(summary, median=finite(medians[i]), intervals=pairs)
    return found


def summarise_expectations(
    model: Model, known: Expectations, options: Options, explain: Explanation
) -> tuple[dict[str, Summary], tuple[Caveat, ...]]:
    """The mean, sd and losses of `model.reported`, and then of the quantities.

    `explain` makes the warning for values that exist, but that this method could not compute.
    """
    names, asked = names_of(model.reported, options), losses_of(options)
    texts = [str(name) for name in names]
    losses = {loss.text: loss for loss in (parse_loss("se"), *asked)}.values()
    estimates, risks = decide(model, known, losses, names)
    summaries, sds = {}, np.sqrt(risks["se"])
    for i, name in enumerate(texts):
        results = {
            each.text: LossResult(finite(estimates[each.text][i]), finite(risks[each.text][i]))
            for each in asked
        }
        summaries[name] = Summary(finite(estimates["se"][i]), finite(sds[i]), losses=results)
    caveats, signed = [], tuple(name for name in model.reported if model.bounds(name)[0] < 0)
    if undefined := tuple(loss.text for loss in asked if not loss.is_defined(model, signed).all()):
        caveats.append(SignedParameters(signed, undefined).caveat())
    missing: dict[Explanation, dict[str, list[str]]] = {}
    for loss in losses:
        has_estimate, has_risk = (np.broadcast_to(e, len(names)) for e in loss.exists(known.tails))
        is_blank = np.isnan(risks[loss.text]) & loss.is_defined(model, names)
        for i in np.flatnonzero(is_blank).tolist():
            lacks_both = bool(np.isnan(estimates[loss.text][i]))
            cause = explain if (has_estimate if lacks_both else has_risk)[i] else HeavyTail
            parts = ("sd", "mean") if loss.text == "se" else ("risk", "estimate")
            what = parts[lacks_both] if loss.text == "se" else f"{loss.text} {parts[lacks_both]}"
            missing.setdefault(cause, {}).setdefault(what, []).append(texts[i])
    for cause, blanks in missing.items():
        affected = tuple(name for name in texts if any(name in own for own in blanks.values()))
        pairs = tuple((what, tuple(owners)) for what, owners in blanks.items())
        caveats.append(cause(pairs, affected).caveat())
    return summaries, tuple(caveats)
