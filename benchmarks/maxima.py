"""The global MLE of two Weibulls, beside `reliability` and `surpyval`."""

import importlib.util
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import lifemix as lm
from benchmarks.workload import Row, lives
from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.search.optimise import likelihood_of, maximise
from lifemix.inference.search.spikes import spikes

MODEL = lm.Model("weibull+weibull")
Fitter = Callable[[Floats, Bools], list[float]]  # gives p1, shape1, scale1, shape2, scale2


def _data(times: Floats, failed: Bools) -> lm.Data:
    return lm.Data.from_arrays(times, np.where(failed, times, np.inf))


def _lifemix(times: Floats, failed: Bools) -> list[float]:
    fit = lm.fit(_data(times, failed), MODEL, "mle", seed=1)
    return [fit.parameters[name].estimate for name in MODEL.free]


def _reliability(times: Floats, failed: Bools) -> list[float]:
    from reliability.Fitters import Fit_Weibull_Mixture

    survivors = None if failed.all() else times[~failed]
    fit = Fit_Weibull_Mixture(times[failed], survivors, False, print_results=False)
    return [fit.proportion_1, fit.beta_1, fit.alpha_1, fit.beta_2, fit.alpha_2]


def _surpyval(times: Floats, failed: Bools) -> list[float]:
    import surpyval

    fit = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
    fit.fit(x=times, c=(~failed).astype(int))
    return [fit.w[0], *fit.params[0][::-1], *fit.params[1][::-1]]


def _samples() -> list[tuple[Floats, Bools]]:
    samples = [lives(n, seed) for seed, n in enumerate([50, 100, 200, 200, 200, 500] * 3)]
    for name in ("aarset", "windshield", "carbon_fibre", "floyd_river_full"):
        data = lm.read(name)
        samples.append((data.lower.repeat(data.count), data.is_exact.repeat(data.count)))
    return samples


def _timed(fitter: Fitter) -> tuple[float, list[list[float]]]:
    seconds, found = [], []
    with warnings.catch_warnings(action="ignore"):
        fitter(*_samples()[0])
        for sample in _samples():
            start = time.perf_counter()
            found.append(fitter(*sample))
            seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), found


def _leads_to_a_spike(data: lm.Data, theta: Floats) -> bool:
    """A peer may stop part-way up a spike, at a point that is no maximum at all."""
    target = Target(MODEL, data)
    top = maximise(likelihood_of(target), target.to_free(theta))
    return bool(spikes(MODEL, data, target.to_natural(top.points))[0])


def measure(folder: Path) -> Iterator[Row]:
    seconds, ours = _timed(_lifemix)
    work, own = f"Global MLE, median of {len(ours)} data sets", f"{1000 * seconds:.0f} ms"
    target = "≥ 5 × faster, never lower"
    for name, fitter in (("reliability", _reliability), ("surpyval", _surpyval)):
        if importlib.util.find_spec(name) is None:
            yield Row(work, own, f"`{name}`: skipped, it is not installed", "", target, None)
            continue
        their_seconds, theirs = _timed(fitter)
        higher = lower = spiked = 0
        for sample, *points in zip(_samples(), ours, theirs, strict=True):
            data, theta = _data(*sample), np.array(points, dtype=float)
            mine, peer = Curves(MODEL).row_log_likelihood(theta, data).sum(axis=1)
            higher += mine > peer + 1e-3
            if mine < peer - 1e-3:
                is_spike = _leads_to_a_spike(data, theta[1])
                lower, spiked = lower + (not is_spike), spiked + is_spike
        ratio = their_seconds / seconds
        yield Row(
            work,
            own,
            f"`{name}`: {1000 * their_seconds:.0f} ms",
            f"{ratio:.0f} × faster; ours higher in {higher}, lower in {lower}; spikes: {spiked}",
            target,
            ratio >= 5 and not lower,
        )
