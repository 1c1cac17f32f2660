"""Sample a paper's plain PyMC model from models/, and hold it to lifemix's own sampler."""

from __future__ import annotations

import importlib
import math
from typing import Any

import lifemix as lm
from analyses.common.page import Page
from lifemix.papers import PAPERS

_LARGEST_GAP = 4.0  # combined Monte Carlo errors; chance passes it once in 16,000 comparisons
_LARGEST_R_HAT = 1.02
_DRAWS = {"NUTS": 1000, "Metropolis": 5000}  # in each of four chains, as in the scripts


def compare_samplers(
    page: Page, data: lm.Data, samplers: tuple[str, ...] = ("NUTS",), **known: float
) -> None:
    """Under the informative prior. Quick mode skips it, since PyMC is slow to compile."""
    if page.quick:
        return
    import arviz as az
    import pymc as pm

    build_model = importlib.import_module(f"models.{page.name}").build_model
    fit = lm.fit(data, PAPERS[page.name].model(fixed=known), seed=1, draws=4000)
    for sampler in samplers:
        with build_model(data.to_frame(), **known):
            step = {"target_accept": 0.9} if sampler == "NUTS" else {"step": pm.Metropolis()}
            idata = pm.sample(
                _DRAWS[sampler], chains=4, cores=1, random_seed=1, progressbar=False, **step
            )
        _compare(page, sampler, az.summary(idata, round_to="none"), fit)
        if sampler == "NUTS":
            divergences = int(idata["sample_stats"]["diverging"].sum())
            page.text("pymc", f"NUTS had {divergences:,} divergences in 4,000 draws.")


def _compare(page: Page, sampler: str, summary: Any, fit: lm.Fit) -> None:
    body = []
    for name in fit.model.free:
        theirs, ours = summary.loc[name], fit.parameters[name]
        gap = (theirs["mean"] - ours.estimate) / math.hypot(theirs["mcse_mean"], ours.mcse)
        page.confirm(abs(gap) < _LARGEST_GAP, f"PyMC's {sampler} agrees with lifemix on {name}")
        page.confirm(theirs["r_hat"] < _LARGEST_R_HAT, f"PyMC's {sampler} converges for {name}")
        checks = f"{theirs['r_hat']:.3f}", round(theirs["ess_bulk"])
        own = ours.estimate, ours.sd, f"{gap:.1f}"
        body.append([name, float(theirs["mean"]), float(theirs["sd"]), *checks, *own])
    header = [f"PyMC, {sampler}", "Mean", "sd", "R-hat", "ESS", "lifemix's mean", "Its sd", "Gap"]
    page.table("pymc", header, body)
