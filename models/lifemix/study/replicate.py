"""One piece of a study: simulate its samples, and fit each of them by one method."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import chain

import numpy as np
from threadpoolctl import ThreadpoolController

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.propriety import lacks_own_failures, require_proper
from lifemix.inference.result import Inference, Options, Replications
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data
from lifemix.study.plan import BLOCK, Arm, Task, digest
from lifemix.version import __version__

_PARTS = ("estimates", "risks", "intervals")
_FEW = 3
_controller = cache(ThreadpoolController)


def simulate(arm: Arm, block: int) -> Samples:
    """Depends on the seed, the scheme and the true values, and on nothing else in the study."""
    rng = np.random.default_rng([arm.options.seed, int(digest(arm.cell), 16), block])
    theta = np.tile(list(arm.truth.values()), (BLOCK, 1))
    return Curves(arm.model).simulate(theta, arm.scheme, rng, arm.labelled)


def run_task(task: Task) -> Replications:
    if task.version != __version__:
        raise InputError(
            f"A worker has lifemix {__version__}, and the study was started with {task.version}. "
            "Install the same version on every machine."
        )
    arm, (block, first) = task.arm, divmod(task.start, BLOCK)
    seed = int(digest([arm.options.seed, arm.cell, arm.method, task.start]), 16)
    with _one_thread(), np.errstate(all="ignore"):
        samples = simulate(arm, block).take(slice(first, first + task.size))
        causes = _unfit(arm, samples)
        usable = [i for i, cause in enumerate(causes) if cause is None]
        found = Replications({}, ())
        if usable:
            found = _fit(arm, samples.take(np.array(usable)), replace(arm.options, seed=seed))
    whole = _blank(arm.model, arm.method, arm.options, task.size)
    for part in _PARTS:
        for key, array in getattr(whole, part).items():
            array[usable] = getattr(found, part)[key] if usable else np.nan
    for i, cause in zip(usable, found.causes, strict=True):
        causes[i] = cause
    return replace(whole, causes=tuple(causes), tallies=found.tallies)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Cores are shared out by task. One thread also keeps every sum in the same order."""
    before = os.environ.get("LIFEMIX_THREADS")
    os.environ["LIFEMIX_THREADS"] = "1"
    try:
        with _controller().limit(limits=1):
            yield
    finally:
        if before is None:
            os.environ.pop("LIFEMIX_THREADS", None)
        else:
            os.environ["LIFEMIX_THREADS"] = before


def _is_improper(arm: Arm) -> bool:
    return not all(prior.is_proper for prior in arm.model.priors.values())


def _unfit(arm: Arm, samples: Samples) -> list[str | None]:
    """Why each sample cannot be fitted at all. A proper prior can stand in for missing failures."""
    causes: list[str | None] = [
        None if ended else "never_ended" for ended in samples.observed.ended
    ]
    if not _is_improper(arm):
        return causes
    counts, is_lacking = samples.failures(arm.model.k), lacks_own_failures(arm.model, samples)
    is_empty = (counts[:, 1:] == 0).any(axis=1) & (counts[:, 0] == 0)
    survivors = arm.scheme.n - counts.sum(axis=1, keepdims=True)
    # The numerical check is slow, and its answer turns on small counts: one sample of each kind.
    kinds = np.minimum(np.hstack([counts, survivors]), _FEW)
    is_proper: dict[bytes, bool] = {}
    for i in np.flatnonzero(samples.observed.ended):
        kind = kinds[i].tobytes()
        if not is_lacking[i] and kind not in is_proper:
            is_proper[kind] = _refusal(arm.model, samples.data(int(i))) is None
        if is_lacking[i] or not is_proper[kind]:
            causes[i] = "empty_component" if is_empty[i] else "improper_posterior"
    return causes


def _refusal(model: Model, data: Data) -> NoEstimateError | None:
    try:
        require_proper(model.placed(data), data)
    except NoEstimateError as error:
        return error
    return None


def require_posterior(arms: Sequence[Arm]) -> None:
    """Refuse priors under which none of a truth's first samples, in any scheme, has a posterior."""
    groups: dict[tuple[str, str | None], list[Arm]] = {}
    for arm in filter(_is_improper, arms):
        groups.setdefault((arm.truth_name, arm.prior_name), []).append(arm)
    for (_, name), group in groups.items():
        refusal = None
        for data in chain.from_iterable(map(_first_samples, group)):
            if (refusal := _refusal(group[0].model, data)) is None:
                break
        if refusal:
            raise InputError(f"In priors {name!r}: {refusal}")


def _first_samples(arm: Arm) -> Iterator[Data]:
    samples = simulate(arm, 0)
    return (samples.data(int(i)) for i in np.flatnonzero(samples.observed.ended)[:20])


def _placed(model: Model, samples: Samples) -> list[Model]:
    """Default priors follow each sample's time scale, as they do in a single fit."""
    if set(model.prior_names) <= set(model.priors):
        return [model.placed(samples.data(0))]
    return [model.placed(samples.data(i)) for i in range(len(samples))]


def _fit(arm: Arm, samples: Samples, options: Options) -> Replications:
    method = import_module(f"lifemix.inference.{arm.method}")
    models = _placed(arm.model, samples.take(slice(1)) if arm.method == "mle" else samples)
    if hasattr(method, "replicate"):
        found: Replications = method.replicate(
            models if models[1:] else models[0], samples, options
        )
        return found
    found, causes = _blank(arm.model, arm.method, options, len(samples)), []
    for i in range(len(samples)):
        try:
            own = replace(options, seed=options.seed + i)
            causes.append(
                _record(method.infer(models[i % len(models)], samples.data(i), own), found, i)
            )
        except NoEstimateError as error:
            causes.append(error.cause)
    return replace(found, causes=tuple(causes))


def _record(inference: Inference, found: Replications, sample: int) -> str | None:
    if any(caveat.code == "not_converged" for caveat in inference.caveats):
        return "not_converged"
    for column, name in enumerate(inference.model.free):
        summary = inference.parameters[name]
        for loss, result in summary.losses.items():
            found.estimates[loss][sample, column] = result.estimate
            found.risks[loss][sample, column] = result.risk
        for interval, ends in found.intervals.items():
            ends[sample, column] = summary.intervals.get(interval)
    return None


def _blank(model: Model, method: str, options: Options, size: int) -> Replications:
    def blanks(keys: Sequence[str], *more: int) -> dict[str, Floats]:
        return {key: np.full((size, len(model.free), *more), np.nan) for key in keys}

    estimates = blanks([""] if method == "mle" else options.losses)
    return Replications(estimates, (), blanks(options.losses), blanks(options.intervals, 2))


def join(pieces: Sequence[Replications]) -> Replications:
    def joined(part: str) -> dict[str, Floats]:
        arrays = [getattr(piece, part) for piece in pieces]
        return {key: np.concatenate([each[key] for each in arrays]) for key in arrays[0]}

    tallies: Counter[str] = Counter()
    for piece in pieces:
        tallies.update(piece.tallies)
    causes = tuple(cause for piece in pieces for cause in piece.causes)
    return Replications(joined("estimates"), causes, joined("risks"), joined("intervals"), tallies)
