"""Chains by `pm.sample`: quietly, from given starts, and in this process."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.families.logspace import Tensor
from lifemix.inference.sampling.chains import McmcRequest, RawChains, sample_statistics


@contextmanager
def quietly() -> Iterator[None]:
    """Silence PyMC's log and warnings, which would repeat or contradict lifemix's own checks."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def pymc_chains(
    built: pm.Model,
    starts: Sequence[Mapping[str, Any]],
    draws: int,
    tune: int,
    request: McmcRequest,
    **settings: Any,
) -> Any:
    """The draws of one chain from each start, as `pm.sample` returns them."""
    taken = 0

    def count(trace: Any, draw: Any) -> None:
        nonlocal taken
        taken += 1
        if taken % 200 == 0:
            request.on_progress()

    idata = None
    try:
        idata = pm.sample(
            draws,
            tune=tune,
            chains=len(starts),
            cores=1,
            nuts_sampler="pymc",  # the others take no start for each chain
            initvals=list(starts),
            random_seed=int(request.rng.integers(2**30)),
            model=built,
            callback=count,
            progressbar=False,
            compute_convergence_checks=False,
            **settings,
        )
    except ValueError as error:
        if "Not enough samples" not in str(error):
            raise
    if idata is None or taken < len(starts) * (draws + tune):
        raise KeyboardInterrupt  # PyMC swallows it, and returns what it has
    return idata


def nuts_on_target(request: McmcRequest, tune: int, depth: int) -> RawChains:
    """Chains by PyMC's NUTS on the preconditioned target: the fallback for `run_nuts`."""
    centre, root = request.preconditioner.centres[0], request.preconditioner.roots[0]
    starts = [{"z": z} for z in (request.starts - centre) @ np.linalg.inv(root).T]
    with quietly(), pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        with pm.Model(model=None) as built:
            z = pm.Flat("z", shape=request.target.dim)
            pm.Potential("posterior", _LogPosterior(request.target, centre, root)(z)[0])
            step = pm.NUTS(
                target_accept=request.target_accept, max_treedepth=depth, early_max_treedepth=depth
            )
        idata = pymc_chains(built, starts, request.draws, tune, request, step=step)
    points = centre + idata["posterior"]["z"].values @ root.T
    return RawChains(points, sample_statistics(idata), "pymc nuts")


class _LogPosterior(Op):  # type: ignore[misc]
    """A target's value and gradient at `centre + root @ z`."""

    def __init__(self, target: Target, centre: Floats, root: Floats) -> None:
        self.target, self.centre, self.root = target, centre, root

    def make_node(self, z: Tensor) -> Apply:
        return Apply(self, [z], [pt.dscalar(), z.type()])

    def perform(self, node: Apply, inputs: list[Floats], outputs: list[list[Any]]) -> None:
        packed = self.target.log_posterior(self.centre + self.root @ inputs[0], 1).packed[0]
        if not np.isfinite(packed).all():
            packed = np.append(-np.inf, np.zeros(self.target.dim))
        outputs[0][0], outputs[1][0] = np.asarray(packed[0]), packed[1:] @ self.root

    def L_op(self, inputs: list[Tensor], outputs: list[Tensor], slopes: list[Tensor]) -> Any:
        return [slopes[0] * outputs[1]]

    pullback = L_op  # its name from PyTensor 3
