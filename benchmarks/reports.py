"""From a file to its comparison and report, beside plain PyMC's one small fit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.workload import LIFEMIX, Row, plain_pymc, run, typical, write_data


def fleet(path: Path, n: int, censored: float, weak: float = 0.0) -> str:
    """Units of all ages, of which this share is still running. Weak ones fail very early."""
    rng = np.random.default_rng(n)
    times = np.where(rng.random(n) < weak, 60 * rng.weibull(1.2, n), 20_000 * rng.weibull(2.2, n))
    ages = rng.uniform(0.05, 1, n)
    ages = ages * np.quantile(times / ages, 1 - censored) if censored else np.full(n, np.inf)
    return write_data(path, np.minimum(times, ages), times <= ages)


def measure(folder: Path) -> Iterator[Row]:
    plain = plain_pymc(folder)[1].seconds
    auto = ["--model", "auto", "--out", folder / "run", "--overwrite"]
    for work, words, most in (
        ("Windshields, `--model auto --out`", ["fit", "windshield", *auto], 0.5),
        (
            "`compare`, 3,000 units of one Weibull, 92% censored",
            ["compare", fleet(folder / "fleet.csv", 3000, 0.92)],
            0.5,
        ),
        (
            "100,000 units, 98.5% censored, 0.1% weak: `--model auto --out`",
            ["fit", fleet(folder / "rare.csv", 10**5, 0.985, 0.001), *auto],
            1,
        ),
        (
            "Default fit of 1,000,000 times from one Weibull",
            ["fit", fleet(folder / "one.csv", 10**6, 0)],
            0.75,
        ),
    ):
        command = [LIFEMIX, *words, "--seed", "1"]
        first = run(command)  # fills the cache
        seconds = typical(command, 3 if first.seconds < 15 else 1).seconds
        beside, ratio = f"plain PyMC, 200 units: {plain:.1f} s", seconds / plain
        yield Row(work, f"{seconds:.1f} s", beside, f"{ratio:.2f} ×", f"≤ {most} ×", ratio <= most)
