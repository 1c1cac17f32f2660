"""Inverse Chen and inverse compound Rayleigh with known betas, under Type-II hybrid censoring.

J. Stat. Appl. Prob. 10(2), 467–485 (2021).
The test stops at the R-th failure or at time T, whichever comes last.

    Component 1, inverse Chen:                 F1(x) = exp(lam1 (1 - exp(x^-beta1)))
    Component 2, inverse compound Rayleigh:    F2(x) = (1 + x^-2 / beta2)^-lam2

A failure at x from component j contributes p_j f_j(x), where p2 = 1 - p1. A unit that is still
working at c contributes the survival of the whole mixture:

    L = Π p1 f1(x) × Π p2 f2(x) × Π [p1 S1(c) + p2 S2(c)]

The paper labels every failure. One without a label contributes p1 f1(x) + p2 f2(x).
Gamma priors take a shape and a rate. The noninformative prior, 1 / (lam1 lam2), is improper, and
needs a labelled failure from each component.
"""

import argparse

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

PRIORS = ("informative", "noninformative")
LOSSES = (
    "se",
    "linex(0.5)",
    "linex(-0.5)",
    "linex(1)",
    "linex(-1)",
    "ge(0.5)",
    "ge(-0.5)",
    "ge(1)",
)


def build_model(
    frame: pd.DataFrame, priors: str = "informative", beta1: float = 1.5, beta2: float = 1.0
) -> pm.Model:
    """The model of a table with `time`, `status`, and optionally `component` and `count`.

    The betas default to those of the paper's study. Its worked example has 1.2 and 2.5.
    """
    if priors not in PRIORS:
        raise ValueError(f"priors must be one of {PRIORS}, not {priors!r}.")
    x1, x2, unlabelled, survivors = split(frame)
    if priors == "noninformative" and not (x1.size and x2.size):
        raise ValueError("This prior gives no posterior without labelled failures of both kinds.")
    with pm.Model() as model:
        if priors == "informative":
            p1 = pm.Beta("p1", 2, 2)
            lam1, lam2 = pm.Gamma("lam1", 0.5, 0.5), pm.Gamma("lam2", 0.3, 0.2)
        else:
            p1 = pm.Beta("p1", 1, 1)
            lam1, lam2 = pm.HalfFlat("lam1"), pm.HalfFlat("lam2")
            pm.Potential("reciprocal_prior", -pt.log(lam1) - pt.log(lam2))

        # Each component's log density and log survival, with its weight.
        def log_f1(x: np.ndarray) -> Tensor:
            y = x**-beta1
            return pt.log(p1 * lam1 * beta1 * y / x) + y - lam1 * pt.expm1(y)

        def log_f2(x: np.ndarray) -> Tensor:
            y = x**-2 / beta2
            return pt.log((1 - p1) * 2 * lam2 * y / x) - (lam2 + 1) * pt.log1p(y)

        log_s1 = pt.log(p1) + pt.log1mexp(-lam1 * pt.expm1(survivors**-beta1))
        log_s2 = pt.log1p(-p1) + pt.log1mexp(-lam2 * pt.log1p(survivors**-2 / beta2))

        pm.Potential("failed_1", log_f1(x1).sum())
        pm.Potential("failed_2", log_f2(x2).sum())
        if unlabelled.size:
            pm.Potential("failed", pt.logaddexp(log_f1(unlabelled), log_f2(unlabelled)).sum())
        if survivors.size:
            pm.Potential("survived", pt.logaddexp(log_s1, log_s2).sum())
    return model


def split(frame: pd.DataFrame) -> list[np.ndarray]:
    """The times of failures labelled 1, labelled 2 and unlabelled, then those of survivors."""
    if "time" not in frame or {"entry", "right_truncation"} & set(frame):
        raise ValueError("For intervals or truncation, use lifemix's model.to_pymc(data).")
    label = pd.Categorical(frame.get("component", [None] * len(frame)))
    failed = (frame["status"] == "failed").to_numpy()
    survived = frame["status"].isin(["censored", "withdrawn"]).to_numpy() & label.isna()
    if len(label.categories) not in (0, 2) or not (failed | survived).all():
        raise ValueError('Rows must be "failed", with one of two labels or none, or "censored".')
    kinds = [*(failed & (label.codes == code) for code in (0, 1, -1)), survived]
    time, count = frame["time"].to_numpy(float), np.asarray(frame.get("count", [1] * len(frame)))
    return [time[kind].repeat(count[kind]) for kind in kinds]


def main() -> None:
    """Fit the paper's worked example."""
    from arviz_stats import summary

    import lifemix as lm

    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("--sampler", choices=["nuts", "metropolis"], default="nuts")
    parser.add_argument("--priors", choices=PRIORS, default="informative")
    asked = parser.parse_args()

    data, known = lm.read("hybrid_example"), {"beta1": 1.2, "beta2": 2.5}
    with build_model(data.to_frame(), asked.priors, **known):
        if asked.sampler == "nuts":
            idata = pm.sample(1000, chains=4, target_accept=0.9, random_seed=1)
        else:
            idata = pm.sample(5000, chains=4, step=pm.Metropolis(), random_seed=1)
    print(summary(idata, ci_kind="hdi", ci_prob=0.95, round_to=3).to_string(), end="\n\n")

    model = lm.papers.icicr_type2_hybrid.model(asked.priors, fixed=known)
    fit = lm.from_idata(idata, model, data, losses=LOSSES)
    print(fit, end="\n\n")
    print("Failures in a future sample of 10: the median, and the 95% HPD interval")
    for rank, answer in fit.predict(order=[1, 5, 10], of=10)["order"].items():
        ends = "{:.4g} to {:.4g}".format(*answer["hdi"])
        print(f"{rank:>2}: {answer['estimate']:.4g} ({ends})", *answer["warnings"])


if __name__ == "__main__":
    main()
