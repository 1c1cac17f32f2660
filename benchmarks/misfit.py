"""How often `poor_fit` and `wrong_structure` fire, on a right model and on a wrong one.

Run `python -m benchmarks.misfit [SAMPLES]`.
"""

import sys
from dataclasses import replace

import numpy as np

import lifemix as lm
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data

SIZES = (40, 300, 3000)
FLEETS = (300, 3000)


def two_groups(n, seed=0, share=0.3, scales=(15, 150), shapes=(1.5, 4)):
    rng = np.random.default_rng(seed)
    group = (rng.random(n) > share) * 1
    return np.take(scales, group) * rng.weibull(np.take(shapes, group)), group + 1


def one_group(n, seed=0):
    return 100 * np.random.default_rng(seed).weibull(2, n)


def censored(lives, at, **more):
    return Data.from_arrays(np.minimum(lives, at), np.where(lives <= at, lives, np.inf), **more)


def late(lives, rng):
    entry = rng.uniform(0, 100, lives.size)
    return censored(lives, entry + 100, entry=entry).take(lives > entry)


def inspected(lives, rng):
    last = np.minimum(lives // 30, 6) * 30
    return Data.from_arrays(last, np.where(lives > 180, np.inf, last + 30))


def on_own_calendars(lives, rng):
    offset = rng.uniform(0, 40, lives.size)
    last = offset + (lives - offset) // 40 * 40
    return Data.from_arrays(np.maximum(last, 0), last + 40)


def inspected_once(lives, rng):
    look = rng.uniform(0, 220, lives.size)
    return Data.from_arrays(np.where(lives < look, 0, look), np.where(lives < look, look, np.inf))


def returned(lives, rng):
    horizon = rng.uniform(60, 250, lives.size)
    return Data.from_arrays(lives, right_truncation=horizon).take(lives <= horizon)


def under_loads(lives, loads):
    return censored(lives / loads**2, 120, covariates={"load": Covariate(loads)})


def inspected_under_loads(lives, rng):
    loads = rng.choice([0.7, 1.0, 1.4], lives.size)
    return replace(inspected(lives / loads**2, rng), covariates={"load": Covariate(loads)})


def one_weibull(data):
    return lm.Model("weibull", effects=["life ~ log(load)"] * bool(data.covariates))


WATCHES = {
    "complete": lambda lives, rng: Data.from_arrays(lives),
    "censored": lambda lives, rng: censored(lives, rng.uniform(0, 250, lives.size)),
    "rounded": lambda lives, rng: Data.from_arrays(np.maximum(np.round(lives / 4), 1) * 4),
    "late entry": late,
    "inspected on one schedule": inspected,
    "inspected on individual schedules": on_own_calendars,
    "inspected once": inspected_once,
    "right-truncated": returned,
    "three loads": lambda lives, rng: under_loads(lives, rng.choice([0.7, 1.0, 2.0], lives.size)),
    "a different load for each unit": lambda lives, rng: under_loads(
        lives, rng.uniform(0.7, 2, lives.size)
    ),
    "three loads, inspected": inspected_under_loads,
}


def alarms(watch, lives_of, n, samples):
    found = 0
    for seed in range(samples):
        data = watch(lives_of(n, seed), np.random.default_rng([seed, 1]))
        warnings = lm.fit(data, one_weibull(data), seed=seed).warnings
        found += any(w.code == "poor_fit" for w in warnings)
    return found


def two_modes(n, competing, oldest, seed):
    """A fleet of all ages up to `oldest`, whose failures are labelled."""
    rng = np.random.default_rng([seed, 2])
    lives = np.array([rng.weibull(0.9, n) * (400 if competing else 40), rng.weibull(4, n) * 100])
    mode = lives.argmin(axis=0) if competing else (rng.random(n) > 0.25) * 1
    lives, ages = lives[mode, np.arange(n)], rng.uniform(0.05, 1, n) * oldest
    return censored(lives, ages, component=(mode + 1) * (lives <= ages))


def structure_alarms(n, oldest, fitted, is_right, samples):
    sets = (two_modes(n, ("*" in fitted) == is_right, oldest, seed) for seed in range(samples))
    fits = (lm.fit(data, fitted, "mle", seed=1) for data in sets)
    return sum(any(w.code == "wrong_structure" for w in fit.warnings) for fit in fits)


def print_structure(samples):
    print("\n| Fitted | Oldest unit |", " | ".join(f"{n:,} units" for n in FLEETS), "|")
    print("|---" * (2 + len(FLEETS)) + "|")
    for fitted in ("weibull+weibull", "weibull*weibull"):
        for oldest in (80, 150):
            cells = [
                " / ".join(
                    str(structure_alarms(n, oldest, fitted, r, samples)) for r in (True, False)
                )
                for n in FLEETS
            ]
            print(f"| `{fitted}` | {oldest} |", " | ".join(cells), "|", flush=True)


def main(samples=10):
    print(f"Warnings in {samples} fits, as right model / wrong model\n")
    print("| Data |", " | ".join(f"{n:,} units" for n in SIZES), "|")
    print("|---" * (1 + len(SIZES)) + "|")
    truths = (one_group, lambda n, seed: two_groups(n, seed)[0])
    for name, watch in WATCHES.items():
        cells = [" / ".join(str(alarms(watch, t, n, samples)) for t in truths) for n in SIZES]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    print_structure(samples)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
