"""Say in words what is amiss with a best point: the limit or the edge that it heads for."""

from __future__ import annotations

import itertools
import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.maxima.maximum import Maximum
from lifemix.inference.search.curvature import FLAT_CURVATURE, is_interior
from lifemix.inference.search.edges import at_edges
from lifemix.inference.search.spikes import failures_explained
from lifemix.model.spec import Model
from lifemix.model.starts import points_alike
from lifemix.rows.table import Data
from lifemix.words import series

_FAR = 4.0  # from an ordinary value, in logs or log odds: a factor of 50


def boundary_caveat(maximum: Maximum, data: Data) -> Caveat:
    model, theta = maximum.target.model, maximum.theta
    if at_edges(model, data, theta)[0].any():
        return Caveat(
            "mle_at_boundary",
            "The likelihood is highest where the range of possible lives begins or ends exactly at "
            "a failure. That estimate is shown, but the usual theory gives it no standard errors "
            "or intervals. For those, use a Bayesian method.",
        )
    findings, covered = _redundant_components(model, data, theta)
    remedy = (
        "Fit fewer components" if findings else "Fit a simpler model, fix a parameter with --fix"
    )
    is_truncated = np.isfinite(data.horizon).all()
    if is_truncated and model.has_immortals and model.remainder:
        weights = [name for name in model.weights if name in model.reported]
        findings.append(
            f"the share that never fails cancels out, so nothing sets {series(weights)}"
        )
        covered |= set(weights)
    findings += _limits(maximum, data, covered)
    if is_truncated:
        findings.append("units listed only for failing in time say little about longer lives")
        remedy = "Add the units that did not fail, fix a parameter with --fix"
    rivals = maximum.rivals.values[is_interior(maximum.rivals)]
    lower = (
        f" A local maximum is lower, by {maximum.log_likelihood - rivals.max():.3g}."
        if rivals.size
        else ""
    )
    profile = "" if maximum.is_unbounded else " --interval profile shows what the data still allow."
    return Caveat(
        "mle_at_boundary",
        "The likelihood has no highest point inside the parameters' ranges: "
        f"{'; '.join(findings)}. The best point found is shown, without standard errors or Wald "
        f"intervals.{lower} {remedy}, or use a Bayesian method with proper priors.{profile}",
    )


def _redundant_components(model: Model, data: Data, theta: Floats) -> tuple[list[str], set[str]]:
    """Components that vanish or coincide, and the parameters that this accounts for."""
    findings: list[str] = []
    covered: set[str] = set()
    values, present = model.values(theta), []
    explained = failures_explained(model, data, theta)[0]
    for j in range(model.k):
        own = model.own_unknowns(j)
        if model.weights and values[model.weights[j]] * data.count.sum() < 1e-3:
            lost = f", leaving {series(own)} without meaning" if own else ""
            findings.append(f"{model.weights[j]} goes to 0, so component {j + 1} vanishes{lost}")
            covered |= {*own, *model.weights}
        elif own and model.k > 1 and explained[j] < 1e-3:
            findings.append(
                f"component {j + 1} explains no failure, so the data cannot set {series(own)}"
            )
            covered |= set(own)
        elif j in model.mortal:
            present.append(j)
    curves = Curves(model)
    with np.errstate(all="ignore"):
        logs = {j: np.log(curves.quantile(theta, [0.1, 0.5, 0.9], j + 1)[0]) for j in present}
        for i, j in itertools.combinations(present if model.remainder else (), 2):
            if not data.is_labelled and np.abs(logs[i] - logs[j]).max() < 0.01 * np.ptp(logs[i]):
                findings.append(
                    f"components {i + 1} and {j + 1} coincide, so any split between "
                    f"{model.weights[i]} and {model.weights[j]} fits equally well"
                )
                covered |= set(model.weights)
    return findings, covered


def _limits(maximum: Maximum, data: Data, covered: set[str]) -> list[str]:
    """Parameters that move along the directions in which the likelihood has no curvature."""
    target, theta = maximum.target, maximum.theta
    model = target.model
    curvatures, axes = np.linalg.eigh(-maximum.hessian)
    flat = axes[:, curvatures <= max(10 * FLAT_CURVATURE, curvatures[0])]
    ordinary = points_alike(model, data, np.ones((1, model.k)))[0]
    with np.errstate(all="ignore"):
        away = maximum.point - target.to_free(ordinary)
    is_flat = np.square(flat).sum(axis=1) > 0.01
    is_unbounded = maximum.is_unbounded
    involved = [i for i, name in enumerate(model.free) if name not in covered]
    running = [i for i in involved if abs(away[i]) > _FAR and (is_flat[i] or is_unbounded)]
    undecided = [model.free[i] for i in involved if is_flat[i] and i not in running]
    findings = []
    if running:
        ends = [
            f"{model.free[i]} goes to {_limit(model.bounds(model.free[i])[int(away[i] > 0)])}"
            for i in running
        ]
        steady = [
            f"{model.free[i]} {symbol} {model.free[j]} near {theta[i] * theta[j] ** power:.5g}"
            for i, j in itertools.combinations(running, 2)
            for power, symbol in ((1, "×"), (-1, "/"))
            if model.bounds(model.free[i]) == model.bounds(model.free[j]) == (0, math.inf)
            and np.square(flat[i] + power * flat[j]).sum() < 1e-4
        ]
        findings.append(f"it is highest as {series(ends)}")
        findings[-1] += f", with {series(steady)}" if steady else ""
    if is_unbounded:
        findings.append("it rises without limit as the curve closes in on a single failure time")
    elif undecided:
        findings.append(f"it is level along a ridge, so the data cannot set {series(undecided)}")
    return findings


def _limit(value: float) -> str:
    return {math.inf: "infinity", -math.inf: "minus infinity"}.get(value, f"{value:g}")
