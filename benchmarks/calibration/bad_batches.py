"""Does `groups_differ` find bad shipments and stay quiet otherwise? Does `auto` then forecast well?

The truths are built from SciPy's distributions, and owe nothing to lifemix's own.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import lifemix as lm
from benchmarks.calibration.hidden_truths import Truth, log_uniform, lognormal, weibull
from benchmarks.calibration.runner import Record
from benchmarks.calibration.sbc import holds

SHIPMENTS, HORIZON = 18, 6  # months
WEAK_SHARE = 0.1
EVEN_KINDS = ("table", "table, wrong family", "start dates", "1 column", "5 columns", "30 columns")


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    bad: list[str]
    coming: int  # returns in the next HORIZON months


def warranty_table(rng: np.random.Generator, bad: int, is_weibull: bool = True) -> Table:
    """Monthly shipments of about 1,100 units. A bad one is at least 3 months old."""
    sound = weibull(rng.uniform(1.2, 2), rng.uniform(0.03, 0.06), SHIPMENTS)
    weak = weibull(rng.uniform(1.2, 2), 0.5, rng.uniform(3, 7))
    even = Truth((sound,)) if is_weibull else Truth((weak, sound), (0.02, 0.98))
    chosen = rng.choice(SHIPMENTS - 2, bad, replace=False)
    months = pd.period_range("2024-01", periods=SHIPMENTS + 1, freq="M").astype(str)
    rows, coming = [], 0
    for i, size in enumerate(rng.integers(900, 1300, SHIPMENTS)):
        truth = Truth((weak, sound), (WEAK_SHARE, 1 - WEAK_SHARE)) if i in chosen else even
        age = SHIPMENTS - i
        returns = np.histogram(truth.draw(size, rng)[0], np.arange(age + HORIZON + 1))[0]
        rows.append([months[i], size, *[None] * i, *returns[:age]])
        coming += int(returns[age:].sum())
    frame = pd.DataFrame(rows, columns=["Month", "Shipped", *months[1:]])
    return Table(frame, sorted(months[chosen]), coming)


def _even_units(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Units of all ages, with columns that have nothing to do with their lives."""
    size, failed = round(log_uniform(rng, 30, 3000)), rng.uniform(0.1, 0.99)
    truth = (weibull, lognormal)[rng.integers(2)](log_uniform(rng, 0.6, 2), failed, 700)
    lives, ages = np.ceil(truth.rvs(size, random_state=rng)), rng.integers(1, 700, size)
    if kind == "start dates":
        today = pd.Timestamp("2025-06-30")
        start = today - pd.to_timedelta(ages, unit="D")
        end = (start + pd.to_timedelta(np.minimum(lives, ages), unit="D")).where(lives <= ages)
        return pd.DataFrame({"Installed": start, "Failed on": end}), {"as_of": "2025-06-30"}
    status = np.where(lives <= ages, "failed", "censored")
    frame = pd.DataFrame({"time": np.minimum(lives, ages), "status": status})
    for number in range(int(kind.split()[0])):
        shares = rng.dirichlet(np.full(round(log_uniform(rng, 2, 40)), 2.0))
        frame[f"Line {number}"] = [f"L{each}" for each in rng.choice(shares.size, size, p=shares)]
    return frame, {}


def _unusual(fit: lm.Fit) -> list[str]:
    found = [each.evidence for each in fit.warnings if each.code == "groups_differ"]
    return sorted(group.name for each in found for group in each.groupings[0].unusual)


def even_trial(seed: int, number: int) -> Record:
    rng, kind = np.random.default_rng([seed, 0, number]), EVEN_KINDS[number % len(EVEN_KINDS)]
    if kind.startswith("table"):
        data = lm.read(warranty_table(rng, 0, kind == "table").frame)
    else:
        frame, options = _even_units(kind, rng)
        data = lm.read(frame, **options)
    method = "mle" if data.failed >= 5 else "nuts"  # the quicker, where a maximum exists
    fit = lm.fit(data, "weibull", method, seed=number)
    groupings = len(data.group_columns) + 2 * bool(data.calendar)
    return {"kind": kind, "groupings": groupings, "unusual": _unusual(fit)}


def _forecast(seed: int, number: int, model: str) -> Record:
    table = warranty_table(np.random.default_rng([seed, 1, number]), 2)
    fit = lm.fit(table.frame, model, seed=number)
    *_, total = fit.predict(returns=HORIZON)["total_returns"].values()
    return {
        "bad": table.bad,
        "unusual": _unusual(fit),
        "model": [fit.model.formula, *fit.model.effects.texts],
        "codes": [each.code for each in fit.warnings],
        "coming": table.coming,
        "eti": total["eti"],
        "any_model": total.get("any_model"),
    }


def bad_trial(seed: int, number: int) -> Record:
    return _forecast(seed, number, "weibull")


def auto_trial(seed: int, number: int) -> Record:
    return _forecast(seed, number, "auto")


def check_measures(even: list[Record], bad: list[Record]) -> dict[str, list[bool]]:
    quiet = {
        f"Even data ({kind}): warned": [bool(r["unusual"]) for r in even if r["kind"] == kind]
        for kind in EVEN_KINDS
    }
    return quiet | {
        "Two bad shipments: warned": [bool(r["unusual"]) for r in bad],
        "Both were named": [set(r["bad"]) <= set(r["unusual"]) for r in bad],
        "Both were named, and no other": [r["bad"] == r["unusual"] for r in bad],
        "One Weibull's forecast covered": [holds(r["eti"], r["coming"]) for r in bad],
    }


def forecast_measures(records: list[Record]) -> dict[str, list[bool]]:
    return {
        "`auto` chose a model with lots": [len(r["model"]) > 1 for r in records],
        "Its forecast covered": [holds(r["eti"], r["coming"]) for r in records],
        "`any_model` covered": [holds(r["any_model"], r["coming"]) for r in records],
    }
