"""Random combinations of family, rows, effect and method, through fit, save, load and predict.

`python -m benchmarks.combinations FIRST LAST` prints what is wrong with each seed in that range.
A refusal with a message is no fault. The test suite runs a few seeds.
"""

import json
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lifemix as lm
from lifemix.engine.curves import Curves
from lifemix.inference.methods import METHODS, MOST_EXACT_UNKNOWNS, SAMPLERS
from lifemix.inference.simulation import draw_lives
from lifemix.model.starts import points_like

FAMILIES = [family.name for family in lm.families() if not family.never_fails]
STRUCTURES = ["{}"] * 5 + ["{}+weibull", "{}*weibull", "{}+immortal"]
ROWS = ["complete", "censored", "inspected", "left", "late_entry", "right_truncated", "rounded"]
EFFECTS = [None, None, None, "life ~ log(load)", "life ~ design", "life ~ (1|lot)"]


@dataclass(frozen=True)
class Case:
    seed: int
    formula: str
    rows: str
    effect: str | None
    method: str
    units: int
    is_labelled: bool

    @classmethod
    def of(cls, seed: int) -> "Case":
        """Families, rows and methods go round in cycles, so that a few seeds cover many of each."""
        rng = np.random.default_rng(seed)
        method, effect = METHODS[seed % len(METHODS)], EFFECTS[rng.integers(len(EFFECTS))]
        if effect and "lot" in effect and method not in SAMPLERS:
            effect = "life ~ factor(lot)"
        formula = STRUCTURES[rng.integers(len(STRUCTURES))].format(FAMILIES[seed % len(FAMILIES)])
        if method == "exact":  # which takes three unknowns at most
            formula = FAMILIES[seed % len(FAMILIES)]
            has_room = len(lm.Model(formula).free) < MOST_EXACT_UNKNOWNS
            effect = effect if has_room and "lot" not in (effect or "") else None
        units, is_labelled = int(rng.choice([12, 40, 150])), bool(rng.integers(2))
        return cls(seed, formula, ROWS[seed % len(ROWS)], effect, method, units, is_labelled)


def simulated(case: Case) -> tuple[dict, dict, float, float]:
    """A table of units; and a condition, an age and the true reliability there."""
    rng, model, n = np.random.default_rng([case.seed, 1]), lm.Model(case.formula), case.units
    has_scale = all(family.has_scale or family.never_fails for family in model.components)
    medians = np.log(10.0 ** rng.integers(-3, 6) if has_scale else 1.0) + np.arange(model.k)
    shares, widths = np.array([[0.6, 0.4][: model.k]]), rng.uniform(0.5, 1.2, (1, model.k))
    theta = points_like(model, shares, medians[None], widths)
    lives, modes = (each[0] for each in draw_lives(model, theta, n, rng))
    table = {
        "load": rng.choice([1.0, 2.0, 4.0], n),
        "design": rng.choice(["A", "B"], n),
        "lot": rng.choice(["north", "south", "west"], n),
    }
    column = next((name for name in table if name in (case.effect or "")), None)
    table = {column: table[column]} if column else {}
    given = {"load": {"load": 1.0}, "design": {"design": "A"}, "lot": {"lot": "north"}}.get(column)
    if column:
        is_given = table[column] == given[column]
        lives = lives / np.where(is_given, 1.0, table[column] if column == "load" else 1.5)
    age = float(np.quantile(lives[np.isfinite(lives)], 0.4))
    table |= _observed(case.rows, lives, rng)
    if case.is_labelled and len(model.mortal) > 1:
        table["mode"] = np.where(np.isfinite(table["upper"]), modes.astype(str), "")
    is_seen = table.pop("is_seen")
    truth = float(np.exp(Curves(model).logsf(theta, age)[0, 0]))
    return {name: values[is_seen] for name, values in table.items()}, given, age, truth


def _observed(rows: str, lives: np.ndarray, rng: np.random.Generator) -> dict:
    early, late, last = np.quantile(lives[np.isfinite(lives)], [0.2, 0.8, 1.0])
    limit = np.full(lives.size, 2 * last if rows == "complete" else late)
    limit *= rng.uniform(0.7, 1.3, lives.size)
    lower, upper = np.minimum(lives, limit), np.where(lives < limit, lives, np.inf)
    table = {"is_seen": np.ones(lives.size, dtype=bool)}
    if rows == "inspected":
        lower, upper = (
            move(x / early) * early for move, x in ((np.floor, lower), (np.ceil, upper))
        )
        table["is_seen"] = (lower > 0) | np.isfinite(upper)
    elif rows == "left":
        lower, upper = np.where(upper < early, 0.0, lower), np.maximum(upper, early)
    elif rows == "rounded":
        lower, upper = (np.ceil(x / early * 4) * early / 4 for x in (lower, upper))
    elif rows == "late_entry":
        table["entry"] = early * rng.random(lives.size)
        table["is_seen"] = lower > table["entry"]
    elif rows == "right_truncated":
        table["right_truncation"], table["is_seen"] = limit, lives < limit
    return table | {"lower": lower, "upper": upper}


def faults(case: Case, folder: Path) -> list[str]:
    """What is wrong with this case's results. Raises `lm.InputError` if the fit is refused."""
    table, given, age, truth = simulated(case)
    losses = () if case.method == "mle" else ["se", "ge(1)"]
    options = {"effects": case.effect or (), "losses": losses, "seed": case.seed}
    fit = lm.fit(table, case.formula, case.method, **options)
    record = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    fit.save(folder, report=False)
    loaded = lm.load(folder)
    questions = {"reliability": [age, 2 * age], "b_life": [5, 30], "given": given}
    answers = json.loads(json.dumps(fit.predict(**questions), allow_nan=False))
    sooner, later = answers["reliability"].values()
    lives = [each["estimate"] for each in answers["b_life"].values()]
    low, high = sooner["eti"]
    is_warned = bool(record["warnings"] or sooner.get("warnings"))
    checks = {
        "the loaded fit differs": loaded.to_dict() == record,
        "the loaded fit answers differently": loaded.predict(**questions) == answers,
        "an estimate is outside its range": all(
            each.estimate is None or low <= each.estimate <= high
            for name, each in fit.parameters.items()
            for low, high in [fit.model.bounds(name)]
        ),
        "an estimate is blank without a warning": is_warned
        or all(each.estimate is not None for each in fit.parameters.values()),
        "reliability does not fall from 1 to 0": 1 >= sooner["estimate"] >= later["estimate"] >= 0,
        "B-lives do not rise": None in lives or 0 < lives[0] <= lives[1],
        # Twice the half-width of a 95% interval is about four standard errors.
        "the truth is far off, without a warning": is_warned
        or abs(truth - (low + high) / 2) < high - low,
    }
    return [fault for fault, holds in checks.items() if not holds]


def main(first: int = 0, last: int = 150) -> None:
    warnings.simplefilter("ignore")
    tally: Counter[str] = Counter()
    for case in map(Case.of, range(first, last)):
        with tempfile.TemporaryDirectory() as folder:
            try:
                found = faults(case, Path(folder, "run"))
                outcome = "faulty" if found else "sound"
            except lm.InputError as error:
                outcome, found = "refused", [str(error)[:150]]
            except Exception:
                outcome, found = "crashed", [traceback.format_exc(limit=-4)]
        tally[outcome] += 1
        if found:
            print(f"{outcome}: {case}\n  {'; '.join(found)}", flush=True)
    print(dict(tally))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
