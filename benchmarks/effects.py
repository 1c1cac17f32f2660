"""An accelerated test beside PyMC and surpyval, and how its cost grows with the rows."""

import importlib.util
import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lifemix as lm
from benchmarks.agreement import checked_ess, lowest_ess
from benchmarks.workload import LIFEMIX, PEERS, Row, in_turn, run, typical, write_data
from lifemix.arrays import Floats

EFFECT, ENERGY = "life ~ arrhenius(temperature)", "life:arrhenius(temperature)"
_PRIORS = {"mu": "normal(8,2)", "sigma": "lognormal(-0.5,0.9)", ENERGY: "normal(0,1.5)"}


def _stress(celsius: Floats) -> Floats:
    return 11604.518 / (celsius + 273.15)


def write_test(folder: Path, n: int, conditions: int | None) -> str:
    """Lognormal lives at 0.7 eV. Without `conditions`, each unit has a temperature of its own."""
    rng = np.random.default_rng(n)
    celsius = np.resize(np.linspace(60, 120, conditions or n), n)
    times = np.exp(8 + 0.7 * (_stress(celsius) - _stress(celsius).mean()) + rng.normal(0, 0.6, n))
    path = folder / f"accelerated-{n}-{conditions}.csv"
    return write_data(path, np.minimum(times, 10_000), times <= 10_000, temperature=celsius)


def _fit_command(data: str) -> list[str]:
    priors = [word for name, text in _PRIORS.items() for word in ("--prior", f"{name}={text}")]
    model = ["--model", "lognormal", "--effect", EFFECT, *priors]
    return [LIFEMIX, "fit", data, *model, "--seed", "1", "--json"]


def measure(folder: Path) -> Iterator[Row]:
    data, draws = write_test(folder, 200, 4), folder / "draws.csv"
    peer = [sys.executable, PEERS / "arrhenius_pymc.py", draws, data]
    run(_fit_command(data)), run(peer)  # fills the caches
    small, plain = in_turn([_fit_command(data), peer], 5)
    ours, ratio = json.loads(small.output)["parameters"], small.seconds / plain.seconds
    yield Row(
        "Arrhenius, 200 units, the whole command",
        f"{small.seconds:.2f} s, ESS {lowest_ess(ours):,.0f}",
        f"plain PyMC: {plain.seconds:.1f} s, ESS {checked_ess(ours, draws):,.0f}",
        f"{ratio:.2f} ×",
        "≤ 0.25 ×",
        ratio <= 0.25,
    )
    yield _maximum(pd.read_csv(data))
    large = typical(_fit_command(write_test(folder, 10**6, 36)), 3).seconds
    beside, ratio = f"200 units: {small.seconds:.2f} s", large / small.seconds
    work = "1,000,000 units in 36 conditions"
    yield Row(work, f"{large:.2f} s", beside, f"{ratio:.2f} ×", "≤ 3 ×", ratio <= 3)
    some, many = (run(_fit_command(write_test(folder, n, None))) for n in (10**4, 10**5))
    ratio = many.seconds / some.seconds
    yield Row(
        "100,000 units, each at its own temperature",
        f"{many.seconds:.1f} s, {many.gigabytes:.2f} GB",
        f"10,000: {some.seconds:.1f} s",
        f"{ratio:.1f} ×",
        "≤ 10 ×, under 1.5 GB",
        ratio <= 10 and many.gigabytes < 1.5,
    )


def timed(energy: Callable[[], float], times: int = 15) -> tuple[float, float]:
    """The median seconds of a warm call, and what it gives."""
    found, seconds = energy(), []
    for _ in range(times):
        start = time.perf_counter()
        energy()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), found


def _maximum(rows: pd.DataFrame) -> Row:
    def lifemix() -> float:
        return lm.fit(rows, "lognormal", "mle", effects=EFFECT, seed=1).parameters[ENERGY].estimate

    (seconds, energy), target = timed(lifemix), "≥ 5 × faster"
    work, own = "Arrhenius, 200 units, a warm MLE from a DataFrame", f"{1000 * seconds:.0f} ms"
    if importlib.util.find_spec("surpyval") is None:
        return Row(work, own, "`surpyval`: skipped, it is not installed", "", target)
    import surpyval

    times, celsius = rows.time.to_numpy(), rows.temperature.to_numpy()[:, None]
    censored = (rows.status != "failed").to_numpy(int)
    by_life = surpyval.AcceleratedLife(surpyval.LogNormal, surpyval.life_models.Arrhenius)
    by_clock = surpyval.AFT(surpyval.LogNormal)
    routes = (
        lambda: by_life.fit(times, celsius + 273.15, censored).params[2] / 11604.518,
        lambda: -by_clock.fit(times, _stress(celsius), censored).params[2],
    )
    with warnings.catch_warnings(action="ignore"):
        theirs = min(each for each, found in map(timed, routes) if abs(found / energy - 1) < 1e-3)
    beside, ratio = f"`surpyval`: {1000 * theirs:.0f} ms", theirs / seconds
    return Row(work, own, beside, f"{ratio:.1f} × faster", target, ratio >= 5)
