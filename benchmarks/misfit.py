"""How often `poor_fit` fires for one Weibull, on data that are one Weibull and on two.

Run `python -m benchmarks.misfit [SAMPLES]`.
"""

import sys

import numpy as np

import lifemix as lm
from lifemix.rows.table import Data

SIZES = (40, 300, 3000)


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


WATCHES = {
    "complete": lambda lives, rng: Data.from_arrays(lives),
    "censored": lambda lives, rng: censored(lives, rng.uniform(0, 250, lives.size)),
    "rounded": lambda lives, rng: Data.from_arrays(np.maximum(np.round(lives / 4), 1) * 4),
    "late": late,
    "inspected": inspected,
    "own calendars": on_own_calendars,
    "inspected once": inspected_once,
}


def alarms(watch, lives_of, n, samples):
    found = 0
    for seed in range(samples):
        data = watch(lives_of(n, seed), np.random.default_rng([seed, 1]))
        found += any(w.code == "poor_fit" for w in lm.fit(data, "weibull", seed=seed).warnings)
    return found


def main(samples=10):
    print(f"Warnings in {samples} fits, as right model / wrong model\n")
    print("| Rows |", " | ".join(f"{n:,} units" for n in SIZES), "|")
    print("|---" * (1 + len(SIZES)) + "|")
    truths = (one_group, lambda n, seed: two_groups(n, seed)[0])
    for name, watch in WATCHES.items():
        cells = [" / ".join(str(alarms(watch, t, n, samples)) for t in truths) for n in SIZES]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
