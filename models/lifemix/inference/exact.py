"""The posterior without Monte Carlo error, by quadrature, for models of up to three unknowns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats.infinite_expectation import DivergentIntegral
from lifemix.caveats.multimodal import MarginalModes
from lifemix.engine.compression import Compression
from lifemix.engine.target import Target
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.contract import Inference, Options, Replications
from lifemix.inference.methods import MOST_EXACT_UNKNOWNS
from lifemix.inference.quadrature.batched import integrate_many
from lifemix.inference.quadrature.lattice import QuadratureError
from lifemix.inference.quadrature.posterior import Posterior
from lifemix.inference.quantities import names_of, quantities_of, quantity_values
from lifemix.inference.search.numbering import NUMBERING_NOTE
from lifemix.inference.summaries.losses import decide, losses_of
from lifemix.inference.summaries.summarise import split, summarise_expectations, with_quantiles
from lifemix.inference.summaries.weighted import TRIMMED, credible_intervals, weighted_medians
from lifemix.model.coordinates import Coordinates
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import exchangeable_groups
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

# A mode that no start finds is left out of the integral. Studies only check for a second one.
_STARTS, _STARTS_IN_A_STUDY = 40, 4


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    _require_few_unknowns(model)
    options.progress("Integrating the posterior", None)
    with np.errstate(all="ignore"):
        posterior = _integrated(model, data, options)
        summaries, caveats = summarise_expectations(model, posterior, options, DivergentIntegral)
        summaries = with_quantiles(summaries, *_quantiles(model, posterior, options))
        draws, weights = posterior.draws
        for name, marginal in posterior.marginals.items():
            if len(modes := marginal.modes()) > 1:
                caveats += (MarginalModes(name, tuple(modes)).caveat(),)
                break
    notes = [
        f"Integrated on {posterior.node_count:,} nodes. On a coarser grid the marginal likelihood "
        f"and the quantiles differ by a relative {posterior.change:.0e} at most."
    ]
    if posterior.orders:
        notes.append(NUMBERING_NOTE)
    if posterior.trimmed:
        notes.append(
            f"The averages of {', '.join(posterior.trimmed)} leave out the least likely "
            f"{TRIMMED:.0e} of the posterior, in which the values are vast enough to rule them."
        )
    if not model.has_proper_priors:
        notes.append("A prior is improper, so there is no marginal likelihood.")
    evidence = posterior.log_evidence
    if compression and compression.is_compressed:  # compression changes it by a constant
        evidence -= float(compression.errors(model, posterior.peak)[0])
    figures = {"log_marginal_likelihood": evidence if model.has_proper_priors else None}
    parameters, quantities = split(model, summaries)
    return Inference(
        "exact",
        model,
        parameters,
        posterior.peak,
        draws[None],
        "quadrature",
        weights[None],
        figures=figures,
        caveats=caveats,
        notes=tuple(notes),
        quantities=quantities,
    )


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    """Results for a study. Unimodal posteriors are integrated in batches, the rest singly."""
    target = Target(model, samples)
    first = target.model
    _require_few_unknowns(first)
    starts = starting_points(first, samples.data(0), _STARTS_IN_A_STUDY, options.rng("starts"))
    causes: list[str | None] = [None] * len(samples)
    with np.errstate(all="ignore"):
        # The batched grids are too coarse for a user's loss, which may have corners.
        is_tried = _suits_batched_grids(first, samples) & (not options.own_losses)
        found, settled = integrate_many(model, target, starts, options, is_tried)
        for i in np.flatnonzero(~settled).tolist():
            own = model if isinstance(model, Model) else model[i]
            try:
                posterior = _integrated(own, samples.data(i), options)
            except NoEstimateError as error:
                causes[i] = error.cause
                continue
            names = names_of(own.reported, options)
            estimates, risks = decide(own, posterior, losses_of(options), names)
            intervals = _quantiles(own, posterior, options)[1] if found.intervals else {}
            kept = [j for j, name in enumerate(names) if name != own.remainder]
            pairs = (found.estimates, estimates), (found.risks, risks), (found.intervals, intervals)
            for table, answers in pairs:
                for key, column in table.items():
                    column[i] = answers[key][kept]
    return replace(found, causes=tuple(causes))


def _require_few_unknowns(model: Model) -> None:
    if len(model.free) > MOST_EXACT_UNKNOWNS:
        raise InputError(
            f"The exact method takes up to {MOST_EXACT_UNKNOWNS} unknowns, and {model.formula} has "
            f"{len(model.free)}: {', '.join(model.free)}. Fix or share some of them, or use "
            "--method nuts."
        )


def _integrated(model: Model, data: Data, options: Options) -> Posterior:
    target = Target(model, data)
    starts = target.to_free(starting_points(model, data, _STARTS, np.random.default_rng(0)))
    exchangeable = exchangeable_groups(model, data)
    try:
        return Posterior(target, starts, exchangeable, options.level, quantities_of(options))
    except QuadratureError as error:
        raise NoEstimateError(
            f"The exact method cannot integrate this posterior to five digits: {error}. Use "
            "--method nuts, or give the parameters that the data say least about firmer priors.",
            "quadrature_failed",
        ) from None


def _quantiles(
    model: Model, posterior: Posterior, options: Options
) -> tuple[Floats, dict[str, Floats]]:
    """The medians and the intervals: from marginals for parameters, from nodes for quantities."""
    marginals, level = posterior.marginals, options.level
    found = [each.intervals(level, model.bounds(name)) for name, each in marginals.items()]
    medians = np.array([each.quantile(0.5) for each in marginals.values()])
    if options.quantities:
        theta, weights = posterior.draws
        values = quantity_values(model, quantities_of(options), theta)
        found.append(credible_intervals(values, level, weights, are_nodes=True))
        medians = np.append(medians, weighted_medians(values, weights))
    return medians, {kind: np.vstack([each[kind] for each in found]) for kind in found[0]}


def _suits_batched_grids(model: Model, samples: Samples) -> Bools:
    """Which samples `integrate_many` may try.

    Each parameter must depend on one coordinate alone. With several components, every failure must
    be labelled, and at most one component may have none.
    """
    coordinates = Coordinates.of(model)
    is_separate = coordinates.kinds.count("weight") < 2 and not coordinates.nested
    is_separate &= not set(coordinates.exponents) & set(model.free)
    failures = samples.failures(model.k)
    is_labelled = (failures[:, 0] == 0) & ((failures[:, 1:] == 0).sum(axis=1) < 2)
    return np.asarray(is_separate & (is_labelled | (model.k == 1)))
