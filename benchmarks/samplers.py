"""`lifemix fit` beside PyMC, JAGS and Stan, with the same data and priors."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import lifemix as lm
from benchmarks.agreement import checked_ess, lowest_ess
from benchmarks.workload import (
    PEERS,
    PRIORS,
    Row,
    empty_caches,
    fit_command,
    in_turn,
    lives,
    plain_pymc,
    run,
    small_data,
    typical,
    write_data,
)


def measure(folder: Path) -> Iterator[Row]:
    data, draws, caches = small_data(folder), folder / "draws.csv", empty_caches(folder)
    plain, plain_cold, plain_draws = plain_pymc(folder)
    cold = run(fit_command(data), caches)
    warm, plain_warm = in_turn([fit_command(data), plain], 5, caches)
    ours = json.loads(warm.output)["parameters"]
    ess, plain_ess = lowest_ess(ours), checked_ess(ours, plain_draws)
    for cache, own, peer, most in (
        ("warm", warm, plain_warm, 0.25),
        ("empty", cold, plain_cold, 0.45),
    ):
        ratio = own.seconds / peer.seconds
        yield Row(
            f"`lifemix fit`, 200 units, {cache} cache",
            f"{own.seconds:.2f} s, ESS {ess:,.0f}",
            f"plain PyMC: {peer.seconds:.1f} s, ESS {plain_ess:,.0f}",
            f"{ratio:.2f} ×",
            f"≤ {most} ×, ESS ≥ 1,000",
            ratio <= most and ess >= 1000,
        )
    by_pymc = [*fit_command(data), "--engine", "pymc"]
    run(by_pymc, caches)
    slow = typical(by_pymc, 1, caches)
    yield Row(
        "The same with `--engine pymc`, warm cache",
        f"{slow.seconds:.1f} s, ESS {lowest_ess(json.loads(slow.output)['parameters']):,.0f}",
        f"plain PyMC: {plain_warm.seconds:.1f} s",
        f"{slow.seconds / plain_warm.seconds:.2f} ×",
    )
    cost = 1000 * warm.seconds / ess
    for name, package in (("JAGS", "rjags"), ("Stan", "rstan")):
        work, own = "Seconds for each 1,000 of ESS", f"{cost:.2f} s"
        if not _has_r_package(package):
            yield Row(work, own, f"{name}: skipped, R's {package} is not installed", "", "< 1 ×")
            continue
        command = ["Rscript", PEERS / f"{name.lower()}.R", draws, data, folder / "stan.rds"]
        run(command)  # Stan compiles once, which is not counted
        theirs = 1000 * typical(command, 3).seconds / checked_ess(ours, draws)
        yield Row(
            work, own, f"{name}: {theirs:.2f} s", f"{cost / theirs:.2f} ×", "< 1 ×", cost < theirs
        )
    others = [write_data(folder / f"other{n}.csv", *lives(n, n)) for n in (180, 210, 230)]
    second = statistics.median([_seconds_to_fit(path) for path in (data, *others)][1:])
    for peer, words, least in (
        ("PyMC compiled once", [PEERS / "compiled_pymc.py", "weibulls"], 1),
        ("PyMC recompiled each time", [PEERS / "plain_pymc.py"], 15),
    ):
        printed = run([sys.executable, *words, draws, data, *others], caches).output
        theirs = statistics.median(map(float, printed.split()[-3:]))
        if least == 1:
            checked_ess(ours, draws)
        yield Row(
            "A second `lm.fit`, new data of another length",
            f"{second:.2f} s",
            f"{peer}: {theirs:.2f} s",
            f"{theirs / second:.1f} × faster",
            *((f"≥ {least} × faster", theirs / second >= least) if least > 1 else ()),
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
