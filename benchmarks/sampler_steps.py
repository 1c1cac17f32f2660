"""What each step of the default sampler is worth: the same fits, with that step left out.

usage: python -m benchmarks.sampler_steps [SEEDS] [STEP ...]
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import lifemix as lm
from lifemix.fitting.pipeline import infer
from lifemix.inference.contract import Options
from lifemix.inference.sampling import importance_resampling, reparameterisation, run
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

WITHOUT: dict[str, AbstractContextManager[Any]] = {
    "nothing": nullcontext(),
    "rejuvenation": patch.object(ImportanceResampler, "_rejuvenated", lambda _, points: points),
    "prior_proposals": patch.object(importance_resampling, "_PRIOR_SHARE", 1e-12),
    "early_quantiles": patch.object(reparameterisation, "_FEW_FAILED", 0.0),
    "weighted_means": patch.object(reparameterisation, "_LEAST_LOG_GAIN", np.inf),
    "rerun_after_few_divergences": patch.object(run, "_FEW_DIVERGENCES", 0),
}


def problems(seed: int) -> Iterator[tuple[lm.Data, lm.Model]]:
    """Real data, and simulated data that are heavily censored, over-fitted, tiny or in lots."""
    for name, formula in REAL:
        yield lm.read(name), lm.Model(formula)
    weak = {"p1": 0.03, "shape1": 1.5, "scale1": 20, "shape2": 3, "scale2": 400}
    early = lm.simulate(TWO, "type1(n=5000,T=60)", weak, seed=seed).without_labels()
    yield early, lm.Model(TWO)
    yield early, lm.Model("weibull+immortal")
    one = {"shape": 2, "scale": 100}
    yield lm.simulate("weibull", "type1(n=20000,T=20)", one, seed=seed), lm.Model(TWO)
    yield lm.simulate("weibull", "type1(n=50000,T=200)", one, seed=seed), lm.Model(TWO)
    yield lm.simulate("weibull", "type2(n=20,R=3)", one, seed=seed), lm.Model("weibull")
    rng = np.random.default_rng(seed)
    for units in (3, 40):
        lot = np.repeat(np.arange(8), units)
        lives = np.exp(rng.normal(0, 0.4, 8))[lot] * rng.weibull(2, lot.size)
        rows = lm.read(pd.DataFrame({"time": lives, "lot": lot}), covariates=["lot"])
        yield rows, lm.Model("weibull", effects="life ~ (1|lot)")


def measure(step: str, seeds: int) -> str:
    samplers, failed, seconds = Counter[str](), [], 0.0
    with WITHOUT[step]:
        for seed in range(1, seeds + 1):
            for data, model in problems(seed):
                start = time.process_time()
                found = infer(*match(model, data), replace(Options(), seed=seed), "nuts")[0]
                seconds += time.process_time() - start
                samplers[f"{found.sampler} x{found.draws.shape[1]}"] += 1
                if {each.code for each in found.caveats} & {"not_converged", "divergences"}:
                    failed.append(f"{model.formula} on {data.units}")
    return f"without {step}: {seconds:.0f} s, {len(failed)} failed {failed}, {dict(samplers)}"


if __name__ == "__main__":
    measure("nothing", 1)  # compiles every model
    for step in sys.argv[2:] or WITHOUT:
        print(measure(step, int(sys.argv[1]) if sys.argv[1:] else 3), flush=True)
