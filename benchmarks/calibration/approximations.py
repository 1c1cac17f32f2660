"""Does `--model auto` decide as it would with every model of the short list fitted in full?"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import lifemix as lm
from benchmarks.calibration.hidden_truths import simulate
from benchmarks.calibration.runner import Record
from benchmarks.calibration.wrong_models import answers, covers
from lifemix.comparison.candidates import short_list


def trial(folder: Path, seed: int, number: int) -> Record:
    """`folder` holds the fits of `wrong_models`, if those have been made."""
    case, saved = simulate(seed, number), folder / str(number)
    quick = lm.load(saved) if saved.exists() else lm.fit(case.data, "auto", seed=number)
    full = lm.compare(case.data, short_list(case.data), seed=number)  # named, so fitted in full
    choice = full.require_choice()
    others = tuple(each.result for each in full.scores if each.adequate and each is not choice)
    slow = replace(choice.result, alternatives=others, ranking=full.to_dict())
    rough = {each["model"]: each["elpd"] for each in quick.ranking["models"]}
    return {
        "models": [quick.model.formula, choice.model],
        "elpds": {each.model: [rough.get(each.model), each.elpd] for each in full.scores},
        "answers": [answers(each, case) for each in (quick, slow)],
    }


def summary(records: list[Record]) -> str:
    pairs = [pair for each in records for pair in zip(*each["answers"], strict=True)]
    ends = np.array([[one["any_model"] for one in pair] for pair in pairs], dtype=float)
    moves = np.abs(ends[:, 0] - ends[:, 1]).max(axis=1) / np.maximum(
        np.ptp(ends[:, 1], axis=1), 1e-9
    )
    alike = sum(covers(one, "any_model") == covers(other, "any_model") for one, other in pairs)
    elpds = np.array([pair for each in records for pair in each["elpds"].values()], dtype=float)
    errors = np.abs(elpds[:, 0] - elpds[:, 1])
    changed = [
        f"{quick} for {slow}, {each['elpds'][slow][1] - each['elpds'][quick][1]:.2f} behind it"
        for each in records
        for quick, slow in [each["models"]]
        if quick != slow
    ]
    rows = {
        "The same model recommended": f"{len(records) - len(changed)} of {len(records)} sets",
        "The others": "; ".join(changed),
        "Difference in elpd: median, 95th percentile": "{:.2f}, {:.2f}".format(
            *np.nanquantile(errors, [0.5, 0.95])
        ),
        "Move of an end of `any_model`, as a share of its width: the same": "{:.0%}, {:.0%}".format(
            *np.nanquantile(moves, [0.5, 0.95])
        ),
        "`any_model` covers in both, or in neither": f"{alike} of {len(pairs)} answers",
    }
    return "\n".join(
        ["| Measure | Result |", "|---|---|", *(f"| {k} | {v} |" for k, v in rows.items() if v)]
    )
