"""What it costs to look for bad batches, and to model them."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lifemix as lm
from benchmarks.calibration.bad_batches import warranty_table
from benchmarks.workload import LIFEMIX, Row, empty_caches, in_turn, lives, plain_pymc, run
from lifemix.diagnostics.fitted import Fitted
from lifemix.diagnostics.groups import groups_differ


def _with_columns(units: int, columns: int) -> pd.DataFrame:
    rng, (times, failed) = np.random.default_rng(1), lives(units, 1)
    lines = {f"Line {i}": rng.choice(list("ABCDEFGH"), units) for i in range(columns)}
    return pd.DataFrame({"time": times, "status": np.where(failed, "failed", "censored"), **lines})


def _share(work: str, table: pd.DataFrame, model: str) -> Row:
    """In a warm process, where the fit is at its quickest and the check's share at its largest."""
    fits, checks = [], []
    for _ in range(6):
        start = time.perf_counter()
        fit = lm.fit(table, model, seed=1)
        middle = time.perf_counter()
        groups_differ(Fitted(fit.inference, fit.data, fit.data, fit.options))
        checks.append(time.perf_counter() - middle)
        fits.append(middle - start - checks[-1])
    check, rest = statistics.median(checks[1:]), statistics.median(fits[1:])
    ours, beside = f"{1000 * check:.0f} ms", f"the rest of the fit: {1000 * rest:.0f} ms"
    return Row(
        f"`groups_differ`, {work}",
        ours,
        beside,
        f"{check / rest:.0%}",
        "≤ 10%",
        check <= 0.1 * rest,
    )


def measure(folder: Path) -> Iterator[Row]:
    table = warranty_table(np.random.default_rng(1), bad=2).frame
    yield _share("18 shipments", table, "weibull")
    yield _share("400 units, 3 columns", _with_columns(400, 3), "weibull+weibull")
    yield _share("200,000 units, 3 columns", _with_columns(200_000, 3), "weibull+weibull")
    table.to_csv(path := folder / "shipments.csv", index=False)
    command, caches = (
        [LIFEMIX, "fit", str(path), "--model", "auto", "--seed", "1"],
        empty_caches(folder),
    )
    run(command, caches)  # fills them
    plain, ours = (each.seconds for each in in_turn([plain_pymc(folder)[0], command], 3, caches))
    work, beside = (
        "18 shipments, 2 of them bad: `--model auto`",
        f"plain PyMC, 200 units: {plain:.1f} s",
    )
    yield Row(
        work, f"{ours:.1f} s", beside, f"{ours / plain:.2f} ×", "≤ 1.5 ×", ours <= 1.5 * plain
    )
