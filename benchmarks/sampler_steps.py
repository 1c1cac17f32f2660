"""What the sampler's refinements are worth: the same fits, with each one left out.

usage: python -m benchmarks.sampler_steps [SEEDS] [STEP ...]
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import lifemix as lm
from lifemix.fitting.pipeline import infer
from lifemix.inference.contract import Options
from lifemix.inference.sampling import reparameterisation
from lifemix.inference.sampling.importance_resampling import ImportanceResampler
from lifemix.model.matching import match

TWO = "weibull+weibull"
REAL = [
    ("windshield", TWO),
    ("windshield", "weibull+lognormal"),
    ("windshield", "weibull*weibull"),
    ("windshield", f"{TWO}+weibull"),
    ("carbon_fibre", TWO),
    ("carbon_fibre", "weibull3"),
    ("floyd_river", TWO),
    ("floyd_river", "gev"),
    ("aarset", TWO),
]

Problems = Iterator[tuple[lm.Data, lm.Model]]
ONE = {"shape": 2, "scale": 100}


def few_failures(seed: int) -> Problems:
    weak = {"p1": 0.03, "shape1": 1.5, "scale1": 20, "shape2": 3, "scale2": 400}
    early = lm.simulate(TWO, "type1(n=5000,T=60)", weak, seed=seed).without_labels()
    yield early, lm.Model(TWO)
    yield early, lm.Model("weibull+immortal")
    yield lm.simulate("weibull", "type1(n=20000,T=20)", ONE, seed=seed), lm.Model(TWO)


def needless_component(seed: int) -> Problems:
    yield lm.simulate("weibull", "type1(n=50000,T=200)", ONE, seed=seed), lm.Model(TWO)


def everything(seed: int) -> Problems:
    for name, formula in REAL:
        yield lm.read(name), lm.Model(formula)
    yield from few_failures(seed)
    yield from needless_component(seed)
    yield lm.simulate("weibull", "type2(n=20,R=3)", ONE, seed=seed), lm.Model("weibull")
    rng = np.random.default_rng(seed)
    for units in (3, 40):
        lot = np.repeat(np.arange(8), units)
        lives = np.exp(rng.normal(0, 0.4, 8))[lot] * rng.weibull(2, lot.size)
        rows = lm.read(pd.DataFrame({"time": lives, "lot": lot}), covariates=["lot"])
        yield rows, lm.Model("weibull", effects="life ~ (1|lot)")


# For each step: the problems that it is meant for, and the patch that leaves it out.
STEPS: dict[str, tuple[Callable[[int], Problems], AbstractContextManager[Any]]] = {
    "early_quantiles": (few_failures, patch.object(reparameterisation, "_FEW_FAILED", 0.0)),
    "weighted_means": (
        needless_component,
        patch.object(reparameterisation, "_LEAST_LOG_GAIN", 1e9),
    ),
    "rejuvenation": (everything, patch.object(ImportanceResampler, "_rejuvenated", lambda _, x: x)),
}


def measure(problems: Callable[[int], Problems], seeds: int) -> str:
    samplers, failed, seconds = Counter[str](), 0, 0.0
    for seed in range(1, seeds + 1):
        for data, model in problems(seed):
            start = time.process_time()
            found = infer(*match(model, data), Options(seed=seed), "nuts")[0]
            seconds += time.process_time() - start
            samplers[f"{found.sampler}, {found.draws.shape[1]} draws"] += 1
            failed += any(each.code in ("not_converged", "divergences") for each in found.caveats)
    return f"{failed} of {samplers.total()} failed, {seconds:.1f} processor s; {dict(samplers)}"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 3
    for step in sys.argv[2:] or STEPS:
        problems, left_out = STEPS[step]
        measure(problems, 1)  # compiles the models
        print(f"with {step}: {measure(problems, seeds)}", flush=True)
        with left_out:
            print(f"without {step}: {measure(problems, seeds)}", flush=True)
