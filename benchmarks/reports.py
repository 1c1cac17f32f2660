"""From a file to its comparison and report, beside plain PyMC's one small fit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.workload import LIFEMIX, Row, empty_caches, in_turn, plain_pymc, run, write_data


def fleet(path: Path, n: int, censored: float, weak: float = 0.0) -> str:
    """Units of all ages, of which this share is still running. Weak ones fail very early."""
    rng = np.random.default_rng(n)
    times = np.where(rng.random(n) < weak, 60 * rng.weibull(1.2, n), 20_000 * rng.weibull(2.2, n))
    ages = rng.uniform(0.05, 1, n)
    ages = ages * np.quantile(times / ages, 1 - censored) if censored else np.full(n, np.inf)
    return write_data(path, np.minimum(times, ages), times <= ages)


def measure(folder: Path) -> Iterator[Row]:
    auto = ["--model", "auto", "--out", folder / "run", "--overwrite"]
    cases = (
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
    )
    caches = empty_caches(folder)
    commands = [[LIFEMIX, *words, "--seed", "1"] for _, words, _ in cases]
    for command in commands:
        run(command, caches)  # fills them
    plain, *ours = (each.seconds for each in in_turn([plain_pymc(folder)[0], *commands], 3, caches))
    for (work, _, most), seconds in zip(cases, ours, strict=True):
        beside, ratio = f"plain PyMC, 200 units: {plain:.1f} s", seconds / plain
        yield Row(work, f"{seconds:.1f} s", beside, f"{ratio:.2f} ×", f"≤ {most} ×", ratio <= most)
