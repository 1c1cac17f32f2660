"""How often `coarse_times` and `unused_column` fire, on data that need them and data that do not.

Run `python -m benchmarks.reading [SAMPLES]`.
"""

import sys

import numpy as np

import lifemix as lm
from lifemix.reading.read import read

# name: true shape, scale, units, the longest age, the step, and how times are rounded
ROUNDED = {
    "Months rounded up, 20,000 units, shape 1.2": (1.2, 400, 20_000, 24, 1, np.ceil),
    "Months rounded up, 2,000 units, shape 1.2": (1.2, 150, 2_000, 24, 1, np.ceil),
    "Years rounded up, 100 units, shape 2": (2, 5, 100, 12, 1, np.ceil),
    "Days rounded up, 20,000 units, shape 1.2": (1.2, 12_000, 20_000, 730, 1, np.ceil),
    "Whole hours, 300 units, scale 1,000": (2, 1000, 300, 3000, 1, np.round),
    "Tens of hours, 300 units, scale 1,000": (2, 1000, 300, 3000, 10, np.round),
    "Months rounded to the nearest, 2,000 units": (2, 40, 2_000, 24, 1, np.round),
}


def rounded_rates(setting, samples):
    """The shares that warn, whose interval for the shape misses, and that miss unwarned."""
    shape, scale, units, longest, step, rounding = setting
    warned, missed = np.zeros((2, samples), dtype=bool)
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        lives, ages = scale * rng.weibull(shape, units), rng.integers(1, longest + 1, units)
        times = np.where(lives <= ages, np.fmax(rounding(lives / step), 1) * step, ages)
        fit = lm.fit({"time": times, "failed": lives <= ages}, "weibull", "mle", seed=seed)
        low, high = fit.parameters["shape"].intervals["wald"]
        warned[seed] = any(warning.code == "coarse_times" for warning in fit.warnings)
        missed[seed] = not low <= shape <= high
    return warned.mean(), missed.mean(), (missed & ~warned).mean()


def further_columns(rng, times, failed):
    """Columns that matter and columns that do not, by what they hold."""
    size = times.size
    return {
        "A status in unknown words": np.where(failed, "rikki", "ehjä"),
        "Counts, larger for survivors": np.where(
            failed, rng.integers(1, 4, size), rng.integers(5, 40, size)
        ),
        "Small counts": rng.geometric(0.5, size),
        "Entry ages": (times * rng.uniform(0, 0.9, size)).round(),
        "Serial numbers": rng.permutation(size) + 70_000,
        "Lots": rng.choice(list("ABC"), size),
        "Test rigs numbered 1 to 3": rng.integers(1, 4, size),
        "Temperatures": rng.integers(20, 91, size),
        "Costs": rng.uniform(40, 900, size).round(2),
    }


def column_rates(size, samples):
    """The share of tables in which each is asked about or warned of, under a meaningless name."""
    raised = {}
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        times, failed = np.ceil(1400 * rng.weibull(1.7, size)), rng.random(size) < 0.6
        for kind, values in further_columns(rng, times, failed).items():
            status = {} if "status" in kind else {"status": failed}
            try:
                is_raised = bool(read({"hours": times, **status, "qz": values}).caveats)
            except lm.InputError:
                is_raised = True
            raised[kind] = raised.get(kind, 0) + is_raised / samples
    return raised


def main(samples=40):
    print("| Times | Warned | Interval missed | Missed, not warned |\n|---|---|---|---|")
    for name, setting in ROUNDED.items():
        print(f"| {name} |", " | ".join(f"{r:.0%}" for r in rounded_rates(setting, samples)), "|")
    print("\n| The column holds | 12 rows | 100 rows |\n|---|---|---|")
    small, large = column_rates(12, 5 * samples), column_rates(100, 5 * samples)
    for kind in small:
        print(f"| {kind} | {small[kind]:.0%} | {large[kind]:.0%} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
