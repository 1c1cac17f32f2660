"""The data and priors of every benchmark, and how a process is measured."""

import os
import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from lifemix.arrays import Bools, Floats

PRIORS = {
    "p1": "beta(1,1)",
    "shape1": "lognormal(0.4,0.75)",
    "shape2": "lognormal(0.4,0.75)",
    "scale1": "lognormal(8,2)",
    "scale2": "lognormal(8,2)",
}
LIFEMIX = str(Path(sys.executable).with_name("lifemix"))
PEERS = Path(__file__).with_name("peers")

# A child inherits its parent's peak memory, so a small process starts and measures it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print("\\n", time.perf_counter() - start, peak, os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    beside: str
    ratio: str
    target: str = ""
    is_met: bool | None = None  # None without a target, or when the peer is not installed


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str


def lives(n: int, seed: int, stop: float = 5500.0) -> tuple[Floats, Bools]:
    """A third are weak. The test stops at `stop`."""
    rng = np.random.default_rng(seed)
    times = np.where(rng.random(n) < 1 / 3, 300 * rng.weibull(1.2, n), 5000 * rng.weibull(4.4, n))
    return np.minimum(times, stop), times <= stop


def write_data(path: Path, times: Floats, failed: Bools, **further: Floats) -> str:
    import pyarrow as pa
    from pyarrow import csv

    status = pa.array(["censored", "failed"]).take(failed.astype(np.int8))
    with path.open("wb") as file:
        file.write(",".join(["time", "status", *further]).encode() + b"\n")
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        csv.write_csv(pa.table({"time": times, "status": status, **further}), file, options)
    return str(path)


def fit_command(data: str) -> list[str]:
    priors = [word for name, text in PRIORS.items() for word in ("--prior", f"{name}={text}")]
    return [LIFEMIX, "fit", data, *priors, "--seed", "1", "--json"]


def run(command: Sequence[str], env: Mapping[str, str] | None = None, exit_code: int = 0) -> Run:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        check=True,
    )
    output, _, last = done.stdout.rstrip().rpartition("\n")
    seconds, peak, code = last.split()
    if int(code) != exit_code:
        raise RuntimeError(f"{command} ended with {code}:\n{done.stderr}")
    return Run(float(seconds), int(peak) / 1e9, output)


def typical(
    command: Sequence[str], times: int, env: Mapping[str, str] | None = None, exit_code: int = 0
) -> Run:
    """The run of median length."""
    return _median([run(command, env, exit_code) for _ in range(times)])


def in_turn(
    commands: Sequence[Sequence[str]], times: int, env: Mapping[str, str] | None = None
) -> list[Run]:
    """The median run of each. They take turns, so that a slow minute slows them all."""
    rounds = [[run(command, env) for command in commands] for _ in range(times)]
    return [_median(runs) for runs in zip(*rounds, strict=True)]


def _median(runs: Sequence[Run]) -> Run:
    by_length = {each.seconds: each for each in runs}
    return by_length[statistics.median_low(by_length)]


@cache
def small_data(folder: Path) -> str:
    return write_data(folder / "small.csv", *lives(200, 1))


def empty_caches(folder: Path) -> dict[str, str]:
    return {
        "LIFEMIX_CACHE": str(folder / "lifemix"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(folder / "numba"),
    }


@cache
def plain_pymc(folder: Path) -> tuple[list[str], Run, Path]:
    """The plain script on 200 units, the run that fills its `empty_caches`, and its draws."""
    draws = folder / "plain.csv"
    command = [sys.executable, str(PEERS / "plain_pymc.py"), str(draws), small_data(folder)]
    return command, run(command, empty_caches(folder)), draws
