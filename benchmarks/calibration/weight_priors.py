"""Which default prior on the weights is better: the flat one, or Jeffreys's?

Every data set is fitted under both. Even trials have a rare weak group; odd ones are the
ordinary data sets of `defaults`.
"""

import numpy as np

import lifemix as lm
from benchmarks.calibration import defaults, hidden_truths
from benchmarks.calibration.runner import Record
from benchmarks.calibration.sbc import holds
from lifemix.rows.table import Data

PRIORS = ("beta(1,1)", "beta(0.5,0.5)")
FEW_WEAK_UNITS = 5


def _rare_group(seed: int, number: int) -> tuple[Data, Record]:
    kinds = hidden_truths.KINDS
    case = hidden_truths.simulate(seed, number * len(kinds) + kinds.index("rare group"))
    assert case.truth.weights is not None
    share, age = case.truth.weights[0], 0.5
    truths = {"share": share, "reliability": case.truth.sf(age), "b10": case.truth.b_life(10)}
    return case.data, {"weak_units": share * case.data.units, "age": age, "truths": truths}


def _ordinary(seed: int, number: int) -> tuple[Data, Record]:
    data, facts = defaults.simulate(seed, number)
    truths = {name: facts[name] for name in ("share", "reliability", "b10") if facts.get(name)}
    return data, {"kind": facts["kind"], "age": facts["age"], "truths": truths}


def trial(seed: int, number: int) -> Record:
    data, facts = (_ordinary if number % 2 else _rare_group)(seed, number // 2)
    for prior in PRIORS:
        fit = lm.fit(data, "weibull+weibull", priors={"p1": prior}, seed=number)
        answers = fit.predict(reliability=facts["age"], b_life=10)
        (reliability,), (b10,) = answers["reliability"].values(), answers["b_life"].values()
        # Either component may be the rare one in a draw, so the smaller weight stands for it.
        first = fit.model.values(fit.inference.draws)["p1"]
        low, median, high = np.quantile(np.minimum(first, 1 - first), [0.025, 0.5, 0.975])
        intervals = {"share": [low, high], "reliability": reliability["eti"], "b10": b10["eti"]}
        facts[prior] = {
            "covers": {name: holds(intervals[name], at) for name, at in facts["truths"].items()},
            "intervals": intervals,
            "median_share": median,
            "codes": sorted({caveat.code for caveat in fit.warnings}),
        }
    return facts


def summary(records: list[Record]) -> str:
    """How often each prior's 95% intervals covered."""
    rare = [each for each in records if "weak_units" in each]
    kinds = {
        "Rare group": rare,
        "Of those, under 5 weak units": [r for r in rare if r["weak_units"] < FEW_WEAK_UNITS],
        "Ordinary": [each for each in records if "kind" in each],
    }
    lines = [f"| Data | Quantity | Sets | `{'` | `'.join(PRIORS)}` |", "|---|---|---|---|---|"]
    for kind, own in kinds.items():
        for name, label in {
            "share": "Smaller weight",
            "reliability": "Reliability",
            "b10": "B10",
        }.items():
            if asked := [each for each in own if name in each["truths"]]:
                shares = (np.mean([r[prior]["covers"][name] for r in asked]) for prior in PRIORS)
                cells = [kind, label, str(len(asked)), *(f"{share:.1%}" for share in shares)]
                lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
