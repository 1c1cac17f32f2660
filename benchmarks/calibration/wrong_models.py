"""`--model auto` where the short list is wrong: do answers without a warning cover the truth?

The fits are saved, so that the questions can be asked again without fitting again.
"""

import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import lifemix as lm
from benchmarks.calibration.hidden_truths import KINDS, Case, simulate
from benchmarks.calibration.runner import Record

# In units of the oldest age watched.
LATER_AGE = 1.5
YEARS = (0.03, 0.4)
_INSIDE = 0.1  # a forecast is inside the data if no more of it comes from beyond the oldest age


def fit_trial(folder: Path, seed: int, number: int) -> Record:
    case = simulate(seed, number)
    facts = {"kind": case.kind, "units": case.data.units, "failed": case.data.failed}
    try:
        fit = lm.fit(case.data, "auto", seed=number)
        fit.save(folder / str(number), overwrite=True)
    except Exception:  # counting these is the point
        return facts | {"crash": traceback.format_exc()}
    return facts | {
        "model": fit.model.formula,
        "adequate": [each.model.formula for each in fit.alternatives],
        "codes": sorted({caveat.code for caveat in fit.warnings}),
    }


def answer_trial(folder: Path, seed: int, number: int) -> Record:
    case = simulate(seed, number)
    try:
        return {"kind": case.kind, "answers": answers(lm.load(folder / str(number)), case)}
    except Exception:
        return {"kind": case.kind, "answers": [], "crash": traceback.format_exc()}


def answers(fit: lm.Fit, case: Case) -> list[Record]:
    asked = list(questions(case))
    options: dict[str, list[float]] = {}
    for each in asked:
        options.setdefault(each["question"], []).append(each["at"])
    found = fit.predict(**options)
    replies = [reply for question in options for reply in found[question].values()]
    keys = ("estimate", "eti", "any_model", "warnings")
    return [
        each | {key: reply.get(key) for key in keys}
        for each, reply in zip(asked, replies, strict=True)
    ]


def questions(case: Case) -> Iterator[Record]:
    """Each with its true answer. Whether it is inside the data depends on the truth alone."""
    data, truth = case.data, case.truth
    failures, oldest = data.upper[~data.is_censored], float(data.lower.max())

    def record(question: str, at: float, true: float, is_inside: bool) -> Record:
        return {"question": question, "at": at, "truth": float(true), "inside": bool(is_inside)}

    middle = float(np.median(failures)) if failures.size else oldest / 2
    for age in (middle, LATER_AGE * oldest):
        yield record("reliability", age, truth.sf(age), age <= oldest)
    for percent in (1, 10):
        life = truth.b_life(percent)
        yield record("b_life", percent, life, failures.min(initial=np.inf) <= life <= oldest)
    ages, lives = data.lower[data.is_censored], case.lives[data.is_censored]
    for year in YEARS if ages.size else ():
        start, end = truth.survival(ages), truth.survival(ages + year)
        beyond = truth.survival(np.minimum(ages + year, oldest)) - end
        is_inside = (beyond / start).sum() <= _INSIDE * (1 - end / start).sum()
        yield record("failures_within", year, np.sum(lives <= ages + year), is_inside)


def covers(answer: Record, interval: str = "eti") -> bool:
    low, high = (np.inf if end is None else end for end in answer[interval] or (np.inf, 0))
    return bool(low <= answer["truth"] <= high)


def _warned(answer: Record) -> bool:
    return bool(answer["warnings"])


def _any_covers(answer: Record) -> bool:
    return covers(answer, "any_model")


def _measures(answers: list[Record]) -> list[tuple[str, list[bool]]]:
    def among(chosen: Callable[[Record], bool], test: Callable[[Record], bool]) -> list[bool]:
        return [test(each) for each in answers if chosen(each)]

    return [
        ("No warning: covered", among(lambda a: not _warned(a), covers)),
        ("With a warning: covered", among(_warned, covers)),
        ("Inside the data: warned", among(lambda a: a["inside"], _warned)),
        ("Beyond: warned", among(lambda a: not a["inside"], _warned)),
        ("Beyond: covered", among(lambda a: not a["inside"], covers)),
        ("Beyond: `any_model` covered", among(lambda a: not a["inside"], _any_covers)),
    ]


def table(records: list[Record]) -> str:
    """Shares of the answers, over all the sets and for each kind of truth."""
    groups = [records, *([each for each in records if each["kind"] == kind] for kind in KINDS)]
    columns = [_measures([a for each in group for a in each["answers"]]) for group in groups]
    lines = [f"| Answers | All | {' | '.join(KINDS)} |", "|---" * (2 + len(KINDS)) + "|"]
    for (what, flags), *kinds in zip(*columns, strict=True):
        shares = " | ".join(f"{np.mean(own):.0%}" if own else "" for _, own in kinds)
        whole = f"{sum(flags):,} of {len(flags):,} ({sum(flags) / max(len(flags), 1):.1%})"
        lines.append(f"| {what} | {whole} | {shares} |")
    failed = sum("crash" in each for each in records)
    return "\n".join([*lines, "", f"{failed} of {len(records)} sets crashed or were refused."])
