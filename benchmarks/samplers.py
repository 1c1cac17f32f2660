"""`lifemix fit` beside plain PyMC, JAGS and Stan, with the same data and priors."""

import json
import math
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

import lifemix as lm
from benchmarks.workload import PEERS, PRIORS, Row, fit_command, lives, run, typical, write_data

_AGREEMENT = 4.0  # Monte Carlo standard errors


def measure(folder: Path) -> Iterator[Row]:
    data, draws = write_data(folder / "small.csv", *lives(200, 1)), folder / "draws.csv"
    caches = {
        "LIFEMIX_CACHE": str(folder / "lifemix"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(folder / "numba"),
    }
    plain = [sys.executable, PEERS / "plain_pymc.py", draws, data]
    cold, plain_cold = run(fit_command(data), caches), run(plain, caches)
    warm, plain_warm = typical(fit_command(data), 5, caches), typical(plain, 3, caches)
    ours = json.loads(warm.output)["parameters"]
    ess, plain_ess = min(each["ess_bulk"] for each in ours.values()), _checked_ess(ours, draws)
    for cache, own, peer in (("warm", warm, plain_warm), ("empty", cold, plain_cold)):
        ratio = own.seconds / peer.seconds
        yield Row(
            f"`lifemix fit`, 200 units, {cache} cache",
            f"{own.seconds:.2f} s, ESS {ess:,.0f}",
            f"plain PyMC: {peer.seconds:.1f} s, ESS {plain_ess:,.0f}",
            f"{ratio:.2f} ×",
            "≤ 0.45 ×, ESS ≥ 1,000",
            ratio <= 0.45 and ess >= 1000,
        )
    cost = 1000 * warm.seconds / ess
    for name, package in (("JAGS", "rjags"), ("Stan", "rstan")):
        work, own = "Seconds for each 1,000 of ESS", f"{cost:.2f} s"
        if not _has_r_package(package):
            yield Row(
                work, own, f"{name}: skipped, R's {package} is not installed", "", "< 1 ×", None
            )
            continue
        command = ["Rscript", PEERS / f"{name.lower()}.R", draws, data, folder / "stan.rds"]
        run(command)  # Stan compiles once, which is not counted
        theirs = 1000 * typical(command, 3).seconds / _checked_ess(ours, draws)
        yield Row(
            work, own, f"{name}: {theirs:.2f} s", f"{cost / theirs:.2f} ×", "< 1 ×", cost < theirs
        )
    others = [write_data(folder / f"other{n}.csv", *lives(n, n)) for n in (180, 210, 230)]
    theirs = statistics.median(map(float, run([*plain, *others], caches).output.split()[-3:]))
    second = statistics.median([_seconds_to_fit(path) for path in (data, *others)][1:])
    yield Row(
        "A second `lm.fit`, new data of another length",
        f"{second:.2f} s",
        f"`pm.sample`: {theirs:.1f} s",
        f"{theirs / second:.0f} × faster",
        "≥ 15 × faster",
        theirs / second >= 15,
    )


def _seconds_to_fit(path: str) -> float:
    start = time.perf_counter()
    lm.fit(path, priors=PRIORS, seed=1)
    return time.perf_counter() - start


def _has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def _checked_ess(ours: dict[str, Any], path: Path) -> float:
    """A peer's lowest bulk ESS. Stops if its posterior means are not ours."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    is_swapped = table["scale1"] > table["scale2"]
    other = {"p1": 1 - table["p1"]}
    for name in ("shape", "scale"):
        other |= {f"{name}1": table[f"{name}2"], f"{name}2": table[f"{name}1"]}
    sizes = []
    for name in PRIORS:
        chains = np.where(is_swapped, other[name], table[name]).reshape(4, -1)
        error = math.hypot(float(array_stats.mcse(chains)), ours[name]["mcse"])
        if abs(chains.mean() - ours[name]["estimate"]) > _AGREEMENT * error:
            raise RuntimeError(f"{name}: the peer gives {chains.mean()}, lifemix {ours[name]}.")
        sizes.append(float(array_stats.ess(chains)))
    return min(sizes)
