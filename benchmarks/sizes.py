"""How the cost grows with the rows, and what it costs to start."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.workload import (
    LIFEMIX,
    Row,
    fit_command,
    lives,
    run,
    small_data,
    typical,
    write_data,
)


def measure(folder: Path) -> Iterator[Row]:
    commands = [fit_command(small_data(folder))]
    for n in (10**6, 10**7):
        commands.append(fit_command(write_data(folder / f"{n}.csv", *lives(n, 1, np.inf))))
    run(commands[0]), run(commands[1])  # fills the cache
    small, large, huge = (typical(*each) for each in zip(commands, (5, 5, 3), strict=True))
    ratio = large.seconds / small.seconds
    yield Row(
        "1,000,000 distinct times, CSV to posterior",
        f"{large.seconds:.2f} s, {large.gigabytes:.2f} GB",
        f"200 units: {small.seconds:.2f} s",
        f"{ratio:.2f} ×",
        "≤ 2 ×, under 1.5 GB",
        ratio <= 2 and large.gigabytes < 1.5,
    )
    ratios = huge.seconds / large.seconds, huge.gigabytes / large.gigabytes
    yield Row(
        "10,000,000 distinct times",
        f"{huge.seconds:.1f} s, {huge.gigabytes:.2f} GB",
        "1,000,000",
        "{:.1f} × the time, {:.1f} × the memory".format(*ratios),
        "≤ 10 ×",
        max(ratios) <= 10,
    )


def measure_start(folder: Path) -> Iterator[Row]:
    bad = folder / "bad.csv"
    bad.write_text("time\n3\n-1\n")
    pandas = typical([sys.executable, "-c", "import pandas"], 7).seconds
    for work, words, code in (
        ("`lifemix --help`", ["--help"], 0),
        ("`lifemix datasets`", ["datasets"], 0),
        ("Refusing a bad file", ["fit", str(bad)], 2),
    ):
        seconds = typical([LIFEMIX, *words], 7, exit_code=code).seconds
        beside, ratio = f"`import pandas`: {pandas:.2f} s", seconds / pandas
        yield Row(work, f"{seconds:.2f} s", beside, f"{ratio:.2f} ×", "≤ 2 ×", ratio <= 2)
