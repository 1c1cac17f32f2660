"""A step-stress test beside PyMC and surpyval, and how its cost grows with units and steps."""

import importlib.util
import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lifemix as lm
from benchmarks.agreement import checked_ess, lowest_ess
from benchmarks.effects import timed
from benchmarks.workload import LIFEMIX, PEERS, Row, in_turn, run

EFFECT, POWER = "life ~ log(volts)", "life:log(volts)"
_PRIORS = {"shape": "lognormal(0.5,0.9)", "scale": "lognormal(6,2)", POWER: "normal(0,10)"}


def step_test(units: int, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Weibull lives under an inverse power law, and the steps from 100 to 190 volts."""
    starts = np.linspace(0, 700, count, endpoint=False)
    steps = pd.DataFrame({"start": starts, "volts": np.linspace(100, 190, count)})
    truth = {"shape": 2, "scale": 2000, POWER: -4}
    settings = {"effects": EFFECT, "steps": steps, "reference": {"volts": 100}, "seed": 1}
    rows = lm.simulate("weibull", f"type1(n={units},T=700)", truth, **settings).to_frame()
    return rows.loc[rows.index.repeat(rows.get("count", 1)), ["time", "status"]].astype(
        {"status": str}
    ), steps


def _power(rows: pd.DataFrame, steps: pd.DataFrame) -> float:
    fit = lm.fit(rows, "weibull", "mle", effects=EFFECT, steps=steps, seed=1)
    return fit.parameters[POWER].estimate


def measure(folder: Path) -> Iterator[Row]:
    rows, steps = step_test(100, 4)
    data, table, draws = (folder / f"stepped-{name}.csv" for name in ("data", "steps", "draws"))
    rows.to_csv(data, index=False), steps.to_csv(table, index=False)
    priors = [word for name, text in _PRIORS.items() for word in ("--prior", f"{name}={text}")]
    model = ["--steps", table, "--model", "weibull", "--effect", EFFECT, *priors]
    command = [LIFEMIX, "fit", data, *model, "--seed", "1", "--json"]
    peer = [sys.executable, PEERS / "step_stress_pymc.py", draws, data, table]
    run(command), run(peer)  # fills the caches
    own, plain = in_turn([command, peer], 3)
    ours, ratio = json.loads(own.output)["parameters"], own.seconds / plain.seconds
    yield Row(
        "Step stress, 100 units, the whole command",
        f"{own.seconds:.2f} s, ESS {lowest_ess(ours):,.0f}",
        f"plain PyMC: {plain.seconds:.1f} s, ESS {checked_ess(ours, draws):,.0f}",
        f"{ratio:.2f} ×",
        "≤ 0.35 ×",
        ratio <= 0.35,
    )
    yield _maximum(rows, steps)
    small = _seconds(1000, 4)
    for units, count in ((10_000, 4), (1000, 40)):
        large = _seconds(units, count)
        work, beside = (
            f"Step stress, a warm MLE of {units:,} units in {count} steps",
            "1,000 units in 4",
        )
        ratio = large / small
        yield Row(
            work,
            f"{large:.2f} s",
            f"{beside}: {small:.2f} s",
            f"{ratio:.1f} ×",
            "≤ 10 ×",
            ratio <= 10,
        )


def _seconds(units: int, count: int) -> float:
    test = step_test(units, count)
    return timed(lambda: _power(*test), 3)[0]


def _maximum(rows: pd.DataFrame, steps: pd.DataFrame) -> Row:
    (seconds, power), target = timed(lambda: _power(rows, steps)), "≥ 5 × faster"
    work, own = "Step stress, 100 units, a warm MLE from a DataFrame", f"{1000 * seconds:.0f} ms"
    if importlib.util.find_spec("surpyval") is None:
        return Row(work, own, "`surpyval`: skipped, it is not installed", "", target)
    import surpyval

    time, starts = rows.time.to_numpy(), steps.start.to_numpy()
    unit, step = np.nonzero(starts < time[:, None])
    ends = np.minimum(np.append(starts[1:], np.inf)[step], time[unit])
    censored = ((ends < time[unit]) | (rows.status != "failed").to_numpy()[unit]) * 1
    stress, fitter = np.log(steps.volts.to_numpy())[step, None], surpyval.AFT(surpyval.Weibull)

    def fitted(center: bool) -> float:
        return -fitter.fit_tvc(unit, starts[step], ends, censored, stress, center=center).params[2]

    with warnings.catch_warnings(action="ignore"):
        routes = [timed(lambda center=center: fitted(center)) for center in (False, True)]
    theirs = min(each for each, found in routes if abs(found / power - 1) < 1e-3)
    beside, ratio = f"`surpyval`: {1000 * theirs:.0f} ms", theirs / seconds
    return Row(work, own, beside, f"{ratio:.1f} × faster", target, ratio >= 5)
