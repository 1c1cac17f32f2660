"""Draw a truth from the prior and data from the truth; the truth must rank like any draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import lifemix as lm
from benchmarks.calibration import uniformity
from benchmarks.calibration.runner import Record
from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.fitting import pipeline
from lifemix.inference.contract import Options
from lifemix.inference.simulation import draw_lives, simulate_tests
from lifemix.model.symmetry import exchangeable_groups, permute, rising_order
from lifemix.papers import PAPERS
from lifemix.prediction import predict
from lifemix.reading.step_table import read_steps
from lifemix.results.result import Result
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.rows.table import Data

FALSE_ALARM = 0.01  # for all of one model's quantities together
_AGE = 1.0  # at which reliability is tested


@dataclass(frozen=True)
class Case:
    model: lm.Model
    scheme: str
    labelled: bool
    ignores_survivors: bool = False  # a likelihood broken on purpose
    given: Mapping[str, float] | None = None  # with effects, where new units are asked about
    steps: Mapping[str, list[Any]] | None = None  # the table of stress profiles

    @property
    def design(self) -> Scheme:
        scheme, table = parse_scheme(self.scheme), read_steps(self.steps)
        return table.under(scheme, self.model.effects.columns) if table else scheme


def _unlabelled(formula: str, ignores_survivors: bool = False) -> Case:
    by_name = {
        "p1": "beta(2,2)",
        "p": "dirichlet(2,2,2)",
        "shape": "lognormal(0.7,0.5)",
        "scale": "lognormal(0,1)",
        "mu": "normal(0,1)",
        "sigma": "lognormal(-0.7,0.5)",
    }
    names = lm.Model(formula).prior_names
    priors = {name: by_name.get(name) or by_name[name[:-1]] for name in names}
    return Case(lm.Model(formula, priors), "type1(n=60,T=2)", False, ignores_survivors)


def _with_effects(
    formula: str,
    effect: str,
    priors: dict[str, str],
    scheme: str,
    given: dict[str, float],
    steps: Mapping[str, list[Any]] | None = None,
) -> Case:
    model = lm.Model(formula, {**_unlabelled(formula).model.priors, **priors}, effects=effect)
    case = Case(model, scheme, False, given=given, steps=steps)
    return replace(case, model=model.bound_to(case.design.covariates))


CASES = {
    name: Case(PAPERS[name].model(), scheme, labelled=True)
    for name, scheme in {
        "icicr_type1_hybrid": "type1_hybrid(n=50,R=40,T=3)",
        "icicr_type2_hybrid": "type2_hybrid(n=30,R=25,T=3)",
        "weibull_lomax_progressive": f"progressive(removals={[3, 0, 0] * 5})",
        "generalized_rayleigh_type1": "type1(n=50,T=1.5)",
        "transmuted_lomax_type1": "type1(n=60,T=5)",
    }.items()
}
for _formula in ("weibull+weibull", "weibull+lognormal", "weibull+weibull+weibull"):
    CASES[_formula] = _unlabelled(_formula)
CASES["accelerated_mixture"] = _with_effects(
    "weibull+weibull",
    "life ~ arrhenius(temperature)",
    {f"life{j}:arrhenius(temperature)": "normal(0.6,0.25)" for j in (1, 2)},
    "; ".join(f"type1(n=30,T=3) at temperature={celsius}" for celsius in (80, 100, 120)),
    {"temperature": 60},
)
CASES["stepped_mixture"] = _with_effects(
    "weibull+weibull",
    "life ~ log(volts)",
    {f"life{j}:log(volts)": "normal(-3,1)" for j in (1, 2)},
    "type1(n=40,T=3) at profile=slow; type1(n=40,T=1.5) at profile=fast",
    {"volts": 90},
    {
        "profile": ["slow"] * 3 + ["fast"] * 3,
        "start": [0, 1, 2, 0, 0.4, 0.8],
        "volts": [100, 130, 160] * 2,
    },
)
CASES["lots"] = _with_effects(
    "weibull",
    "life ~ log(load) + (1|lot)",
    {"life:log(load)": "normal(-1,0.5)", "life:sd(lot)": "halfnormal(0.5)"},
    "; ".join(f"type1(n=5,T=2) at lot={lot}, load={load}" for lot in "ABCDEF" for load in (1, 2)),
    {"load": 0.8},
)
CASES["survivors_ignored"] = _unlabelled("weibull+weibull", ignores_survivors=True)


def trial(name: str, seed: int, number: int) -> Record:
    case, rng = CASES[name], np.random.default_rng([seed, number, *name.encode()])
    truth, data, redrawn = _simulate(case, rng)
    model, options = case.model.placed(data), Options(seed=int(rng.integers(2**31)))
    seen = data.take(~data.is_censored) if case.ignores_survivors and data.failed else data
    inference, _ = pipeline.infer(model, seen, options, "nuts")
    result = Result(data, inference, options)
    theta = inference.draws.reshape(-1, len(model.free))
    thinned = theta[np.linspace(0, len(theta) - 1, uniformity.RANKS - 1).astype(int)]
    quantities = _quantities(model, data, np.concatenate([truth, thinned]))
    ranks = {
        key: int((values[1:] < values[0]).sum() + rng.integers((values == values[0]).sum()))
        for key, values in quantities.items()
    }
    codes = [caveat.code for caveat in inference.caveats]
    return {
        "ranks": ranks,
        "covers": _covers(result, truth, case.given, rng),
        "redrawn": redrawn,
        "codes": codes,
    }


def _simulate(case: Case, rng: np.random.Generator) -> tuple[Floats, Data, int]:
    """Draws again where a time does not fit a float. A rule on the data alone biases no rank."""
    for redrawn in range(1000):
        truth = case.model.sample_prior(rng, 1)
        samples = simulate_tests(case.model, truth, case.design, rng, case.labelled)
        times = samples.observed.lower
        if times.min() > 1e-100 and times.max() < 1e100:
            return truth, samples.data(0), redrawn
    raise RuntimeError("The prior gives no usable data.")


def _quantities(model: lm.Model, data: Data, theta: Floats) -> dict[str, Floats]:
    """Exchangeable components are sorted, so that no quantity depends on their numbers."""
    curves = Curves(model)
    order = rising_order(exchangeable_groups(model, data), curves.median_life(theta))
    return dict(zip(model.free, permute(model, theta, order).T, strict=True)) | {
        "log-likelihood": curves.row_log_likelihood(theta, data) @ data.count,
        "reliability": curves.logsf(theta, _AGE)[:, 0],
    }


def _covers(
    result: Result, truth: Floats, given: Mapping[str, float] | None, rng: np.random.Generator
) -> dict[str, bool]:
    """Whether the intervals that a user is shown hold the truth, and a future failure."""
    answers = predict(result, order="3", of=10, reliability=str(_AGE), b_life="10", given=given)
    model, new = _for_new_units(result.model, truth, given, rng)
    curves = Curves(model)
    pairs = {
        "third of ten": (
            answers["order"]["3"],
            np.sort(draw_lives(model, new, 10, rng)[0][0])[2],
        ),
        "reliability": (
            answers["reliability"][str(_AGE)],
            math.exp(curves.logsf(new, _AGE)[0, 0]),
        ),
        "B10": (answers["b_life"]["10"], curves.quantile(new, 0.1)[0, 0]),
    }
    found = {key: holds(answer["eti"], value) for key, (answer, value) in pairs.items()}
    if not exchangeable_groups(model, result.data):
        for name, value in zip(model.free, truth[0], strict=True):
            for kind, ends in result.parameters[name].intervals.items():
                found[f"{name} {kind}"] = holds(ends, value)
    return found


def _for_new_units(
    model: lm.Model, truth: Floats, given: Mapping[str, float] | None, rng: np.random.Generator
) -> tuple[lm.Model, Floats]:
    """The truth at the condition. Lot A is drawn afresh, to stand for a new lot."""
    if not model.effects.has_lots:
        return model.given(given), truth
    new = truth.copy()
    new[0, model.free.index("life:lot[A]")] = rng.normal(0, model.values(truth[0])["life:sd(lot)"])
    return model.given({**(given or {}), "lot": "A"}), new


def holds(ends: list[float | None], value: float) -> bool:
    """A missing end is one that is infinite."""
    low, high = (math.inf if end is None else end for end in ends)
    return bool(low <= value <= high)


@dataclass(frozen=True)
class Verdict:
    p_values: dict[str, float]
    coverage: dict[str, float]
    size: int

    @classmethod
    def of(cls, records: list[Record]) -> "Verdict":
        def column(part: str, key: str) -> list[int]:
            return [record[part][key] for record in records if key in record[part]]

        first = records[0]
        p_values = {k: uniformity.p_value(np.array(column("ranks", k))) for k in first["ranks"]}
        coverage = {key: float(np.mean(column("covers", key))) for key in first["covers"]}
        return cls(p_values, coverage, len(records))

    @property
    def is_inside_bands(self) -> bool:
        return min(self.p_values.values()) > FALSE_ALARM / len(self.p_values)

    @property
    def covers(self) -> bool:
        """Within three Monte Carlo standard errors of 95%."""
        error = math.sqrt(0.95 * 0.05 / self.size)
        return all(abs(share - 0.95) <= 3 * error for share in self.coverage.values())
