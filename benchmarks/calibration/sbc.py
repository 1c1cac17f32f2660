"""Draw a truth from the prior and data from the truth; the truth must rank like any draw."""

import math
from dataclasses import dataclass

import numpy as np

import lifemix as lm
from benchmarks.calibration import uniformity
from benchmarks.calibration.runner import Record
from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.inference.contract import Options
from lifemix.inference.simulation import draw_lives, simulate_tests
from lifemix.model.symmetry import alike_groups, permute, rising_order
from lifemix.papers import PAPERS
from lifemix.results import pipeline
from lifemix.results.prediction import predict
from lifemix.results.result import Result
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

FALSE_ALARM = 0.01  # for all of one model's quantities together
_AGE = 1.0  # at which reliability is tested


@dataclass(frozen=True)
class Case:
    model: lm.Model
    scheme: str
    labelled: bool
    ignores_survivors: bool = False  # a likelihood broken on purpose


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
        "covers": _covers(result, truth, rng),
        "redrawn": redrawn,
        "codes": codes,
    }


def _simulate(case: Case, rng: np.random.Generator) -> tuple[Floats, Data, int]:
    """Draws again where a time does not fit a float. A rule on the data alone biases no rank."""
    for redrawn in range(1000):
        truth = case.model.sample_prior(rng, 1)
        samples = simulate_tests(case.model, truth, parse_scheme(case.scheme), rng, case.labelled)
        times = samples.observed.lower
        if times.min() > 1e-100 and times.max() < 1e100:
            return truth, samples.data(0), redrawn
    raise RuntimeError("The prior gives no usable data.")


def _quantities(model: lm.Model, data: Data, theta: Floats) -> dict[str, Floats]:
    """Alike components are sorted in each point, so that no quantity depends on their numbers."""
    curves = Curves(model)
    order = rising_order(alike_groups(model, data), curves.median_life(theta))
    return dict(zip(model.free, permute(model, theta, order).T, strict=True)) | {
        "log-likelihood": curves.row_log_likelihood(theta, data) @ data.count,
        "reliability": curves.logsf(theta, _AGE)[:, 0],
    }


def _covers(result: Result, truth: Floats, rng: np.random.Generator) -> dict[str, bool]:
    """Whether the intervals that a user is shown hold the truth, and a future failure."""
    model, curves = result.model, Curves(result.model)
    answers = predict(result, order="3", of=10, reliability=str(_AGE), b_life="10")
    pairs = {
        "third of ten": (
            answers["order"]["3"],
            np.sort(draw_lives(model, truth, 10, rng)[0][0])[2],
        ),
        "reliability": (
            answers["reliability"][str(_AGE)],
            math.exp(curves.logsf(truth, _AGE)[0, 0]),
        ),
        "B10": (answers["b_life"]["10"], curves.quantile(truth, 0.1)[0, 0]),
    }
    found = {key: holds(answer["eti"], value) for key, (answer, value) in pairs.items()}
    if not alike_groups(model, result.data):
        for name, value in zip(model.free, truth[0], strict=True):
            for kind, ends in result.parameters[name].intervals.items():
                found[f"{name} {kind}"] = holds(ends, value)
    return found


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
