"""Does the flat default prior on a weight suit a rare weak group?"""

import numpy as np

import lifemix as lm
from benchmarks.calibration.hidden_truths import KINDS, simulate
from benchmarks.calibration.runner import Record

PRIORS = ("beta(1,1)", "beta(0.5,0.5)")


def trial(seed: int, number: int) -> Record:
    case = simulate(seed, number * len(KINDS) + KINDS.index("rare group"))
    assert case.truth.weights is not None
    share, found = case.truth.weights[0], {}
    for prior in PRIORS:
        fit = lm.fit(case.data, "weibull+weibull", priors={"p1": prior}, seed=number)
        # Either component may be the rare one in a draw, so the smaller weight stands for it.
        first = fit.model.values(fit.inference.draws)["p1"]
        found[prior] = np.quantile(np.minimum(first, 1 - first), [0.025, 0.5, 0.975]).tolist()
    return {"share": share, "weak_units": share * case.data.units, "quantiles": found}


def summary(records: list[Record]) -> str:
    lines = ["| Weak units | Prior | Interval covers | Median over truth |", "|---|---|---|---|"]
    for name, is_few in (("5 or more", False), ("fewer", True)):
        own = [each for each in records if (each["weak_units"] < 5) == is_few]
        for prior in PRIORS if own else ():
            low, middle, high = np.array(
                [np.divide(r["quantiles"][prior], r["share"]) for r in own]
            ).T
            covered = np.sum((low <= 1) & (high >= 1))
            lines.append(
                f"| {name} | `{prior}` | {covered} of {len(own)} | {np.median(middle):.2f} |"
            )
    return "\n".join(lines)
