"""Run one task of a study: simulate its samples, and fit each by one method."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from lifemix.engine.threads import one_thread
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.contract import Inference, Options, Replications
from lifemix.model.default_priors import WEIGHT_CONCENTRATION
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.study.samples import simulate, unusable_causes
from lifemix.study.specification import BLOCK, Task, code_version, digest


def run_task(task: Task) -> Replications:
    if task.version != code_version():
        raise InputError(
            f"A worker has lifemix {code_version()}, and the study was started with "
            f"{task.version}. Install the same version on every machine, and start Python anew."
        )
    arm, (block, first) = task.arm, divmod(task.start, BLOCK)
    seed = int(digest([arm.options.seed, arm.cell, arm.method, task.start]), 16)
    with one_thread(), np.errstate(all="ignore"):
        samples = simulate(arm, block).take(slice(first, first + task.size))
        options = replace(arm.options, seed=seed)
        if arm.estimator:
            return arm.estimator.replicate(arm.model, samples, options)
        return fit_samples(arm.model, samples, arm.method, options, task.weight_concentration)


def fit_samples(
    model: Model,
    samples: Samples,
    method: str,
    options: Options,
    weight_concentration: float = WEIGHT_CONCENTRATION,
) -> Replications:
    """Fit every sample by one method. A sample without an estimate has NaN, and a cause."""
    with np.errstate(all="ignore"):
        causes = unusable_causes(model, samples)
        usable = [i for i, cause in enumerate(causes) if cause is None]
        found = Replications({}, ())
        if usable:
            chosen = samples.take(np.array(usable))
            # Maximum likelihood uses no priors, so one model serves all its samples.
            for_priors = chosen.take(slice(1)) if method == "mle" else chosen
            found = _fit(
                _models_by_sample(model, for_priors, weight_concentration), chosen, method, options
            )
    whole = Replications.blank(len(samples), len(model.free), options)
    for part in Replications.PARTS:
        for key, array in getattr(whole, part).items():
            array[usable] = getattr(found, part)[key] if usable else np.nan
    for i, cause in zip(usable, found.causes, strict=True):
        causes[i] = cause
    return replace(whole, causes=tuple(causes), tallies=found.tallies)


def _models_by_sample(model: Model, samples: Samples, weight_concentration: float) -> list[Model]:
    """The model with default priors and threshold limits set from each sample, as in a single fit.

    If neither depends on the data, the list has one model, which serves every sample.
    """
    has_threshold = any(family.begins_at or family.ends_at for family in model.components)
    if set(model.prior_names) <= set(model.priors) and not has_threshold:
        return [model.placed(samples.data(0))]
    return [model.placed(samples.data(i), weight_concentration) for i in range(len(samples))]


def _fit(models: list[Model], samples: Samples, name: str, options: Options) -> Replications:
    """Fit all the samples at once if the method has `replicate`, and otherwise one by one."""
    method = import_module(f"lifemix.inference.{name}")
    if hasattr(method, "replicate"):
        given = models if len(models) > 1 else models[0]
        found: Replications = method.replicate(given, samples, options)
        return found
    found, causes = Replications.blank(len(samples), len(models[0].free), options), []
    for i in range(len(samples)):
        model, own = models[i % len(models)], replace(options, seed=options.seed + i)
        try:
            causes.append(_record(method.infer(model, samples.data(i), own), found, i))
        except NoEstimateError as error:
            causes.append(error.cause)
    return replace(found, causes=tuple(causes))


def _record(inference: Inference, found: Replications, sample: int) -> str | None:
    """Copy one fit into `found`, or give the reason why it cannot be used."""
    if not inference.has_converged:
        return "not_converged"
    parameters = (inference.parameters[name] for name in inference.model.free)
    for column, summary in enumerate((*parameters, *inference.quantities.values())):
        for loss, result in summary.losses.items():
            found.estimates[loss][sample, column] = result.estimate
            found.risks[loss][sample, column] = result.risk
        for interval, ends in found.intervals.items():
            ends[sample, column] = summary.intervals.get(interval)
    return None
