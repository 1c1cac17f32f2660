"""How often `infinite_expectation` blanks a finite value, and lets an infinite one pass.

Run as `python -m benchmarks.expectations`. The results are in docs/reference/losses.md.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

import lifemix as lm

FAILURES = (1, 2, 3, 5, 10, 30, 100)
REACHES = (
    0.1,
    0.3,
    0.6,
    0.9,
    1.0,
    1.1,
    2.0,
)  # of a loss's argument, against the least infinite one
RATE = lm.Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "reciprocal"})
SCALE = lm.Model("exponential", priors={"scale": "reciprocal"})

# Under the default priors every mean and sd is finite. The shares are of 300 units, or of 20,000.
TRUTHS = (
    ("weibull", "type2(n=10,R=3)", {"shape": 2, "scale": 1}),
    ("lognormal", "type2(n=50,R=2)", {"mu": 0, "sigma": 1}),
    ("weibull_rate", "type2(n=300,R=300)", {"alpha": 1, "theta": 2.5}),
    *(
        (
            "weibull+weibull",
            scheme,
            {"p1": p, "shape1": 1.5, "scale1": 0.01, "shape2": 2.5, "scale2": 1},
        )
        for scheme, p in (("type1(n=300,T=1)", 0.2), ("type1(n=20000,T=0.5)", 0.001))
    ),
    (
        "weibull_rate+weibull_rate",
        "type1(n=300,T=1.5)",
        {"p1": 0.3, "alpha1": 50, "theta1": 1.5, "alpha2": 1, "theta2": 2.5},
    ),
)


def known_cases(r: int, total: float) -> Iterator[tuple[lm.Model, dict[str, float]]]:
    """Estimates by loss, from the rate's posterior gamma(r, total). Infinite if they need one."""

    def power_mean(k: float) -> float:
        return math.exp((gammaln(r + k) - gammaln(r)) / k) / total if k > -r else math.inf

    rate, scale = {}, {"se": total / (r - 1) if r > 1 else math.inf}
    for reach in REACHES:
        q, h, is_finite = -reach * total, reach * r, reach < 1
        rate[f"linex({q!r})"] = r * math.log1p(-reach) / q if is_finite else math.inf
        rate[f"ge({h!r})"] = power_mean(-h)
        scale[f"ge({-h!r})"] = 1 / power_mean(-h) if is_finite else math.inf
    scale["linex(-0.01)"] = math.inf
    yield from ((RATE, rate), (SCALE, scale))


def against_known(method: str, seeds: int) -> str:
    counts: Counter[tuple[bool, bool]] = Counter()
    errors = []
    for r, seed in ((r, seed) for r in FAILURES for seed in range(seeds)):
        times = np.random.default_rng(seed).exponential(size=r)
        for model, truths in known_cases(r, float(times.sum())):
            (found,) = lm.fit(
                times, model, method, losses=list(truths), seed=seed
            ).parameters.values()
            for loss, truth in truths.items():
                estimate = found.losses[loss].estimate
                counts[math.isfinite(truth), estimate is None] += 1
                if math.isfinite(truth) and estimate is not None:
                    errors.append(abs(estimate / truth - 1))
    finite, infinite = (counts[kind, True] + counts[kind, False] for kind in (True, False))
    return (
        f"{method}: blanked {counts[True, True]} of {finite} finite and {counts[False, True]} of "
        f"{infinite} infinite; relative error {np.median(errors):.1e} (median), {max(errors):.1e}"
    )


def under_default_priors(seeds: int) -> str:
    alarms = fits = 0
    for formula, scheme, truth in TRUTHS:
        for seed in range(seeds):
            data = lm.simulate(formula, scheme, truth, labelled=False, seed=seed)
            unit = 10.0 ** (seed % 3 * 2)
            rows = lm.Data.from_arrays(unit * data.lower, unit * data.upper, count=data.count)
            found = lm.fit(rows, formula, seed=seed).parameters.values()
            alarms, fits = alarms + any(each.estimate is None for each in found), fits + 1
    return f"default priors: {alarms} of {fits} fits have a blank mean"


def main() -> None:
    print(against_known("nuts", 3), against_known("exact", 1), sep="\n", flush=True)
    print(under_default_priors(6))


if __name__ == "__main__":
    main()
