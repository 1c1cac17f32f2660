"""How the time of a maximum likelihood fit grows with the number of a factor's levels."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lifemix as lm

LEVELS = (50, 100, 200, 500)
UNITS_AT_EACH = 10
EFFECT = "life ~ batch"


def write_table(path: Path, levels: int) -> None:
    """Weibull lives whose scale varies by batch. Seven units in ten leave the test at 150."""
    rng = np.random.default_rng(levels)
    batch = np.repeat(np.arange(levels), UNITS_AT_EACH)
    lives = 100 * np.exp(rng.normal(0, 0.5, levels))[batch] * rng.weibull(2, batch.size)
    limits = np.where(np.arange(batch.size) % UNITS_AT_EACH < 3, np.inf, 150)
    rows = (
        f"{min(life, limit)},{'F' if life < limit else 'S'},b{i:03}\n"
        for life, limit, i in zip(lives, limits, batch, strict=True)
    )
    path.write_text("time,status,batch\n" + "".join(rows), encoding="utf-8")


def warm_call(path: Path) -> float:
    started = time.process_time()
    lm.fit(path, "weibull", "mle", effects=EFFECT, seed=1)
    return time.process_time() - started


def whole_command(path: Path) -> float:
    options = ["--model", "weibull", "--method", "mle", "--effect", EFFECT, "--json"]
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "lifemix", "fit", path, *options], check=True, capture_output=True
    )
    return time.perf_counter() - started


def main() -> None:
    print("| Levels | Units | Warm call (processor s) | Whole command (s) |\n|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for levels in LEVELS:
            write_table(path := Path(folder, "batches.csv"), levels)
            call = min(warm_call(path) for _ in range(3))
            command = min(whole_command(path) for _ in range(2))
            print(f"| {levels} | {levels * UNITS_AT_EACH:,} | {call:.2f} | {command:.2f} |")


if __name__ == "__main__":
    main()
