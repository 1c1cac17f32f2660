"""Two transmuted Lomaxes, under Type-I censoring.

Mehdi, Aslam and Feroze, "Bayesian Estimation of Transmuted Lomax Mixture Model with an Application
to Type-I Censored Windshield Data". The test stops at a fixed time.

    Component j:    S_j(x) = u (1 - lam_j + lam_j u),  where u = (1 + beta_j x)^-alpha_j

A failure at x from component j contributes p_j f_j(x), where p2 = 1 - p1. A unit that is still
working at c contributes the survival of the whole mixture:

    L = Π p1 f1(x) × Π p2 f2(x) × Π [p1 S1(c) + p2 S2(c)]

The paper labels every failure. One without a label contributes p1 f1(x) + p2 f2(x).
Gamma priors take a shape and a rate. The paper's flat prior gives no posterior, so the
noninformative one here stops at `bound`, and the estimates of alpha and beta follow that bound.
"""

import argparse

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

PRIORS = ("informative", "noninformative")
LOSSES = ("se", "precautionary", "weighted_balance", "ge(0.8)")


def build_model(frame: pd.DataFrame, priors: str = "informative", bound: float = 50) -> pm.Model:
    """The model of a table with `time`, `status`, and optionally `component` and `count`."""
    if priors not in PRIORS:
        raise ValueError(f"priors must be one of {PRIORS}, not {priors!r}.")
    x1, x2, unlabelled, survivors = split(frame)
    with pm.Model() as model:
        if priors == "informative":
            p1 = pm.Beta("p1", 2, 2.5)
            alpha1, beta1 = pm.Gamma("alpha1", 0.5, 0.5), pm.Gamma("beta1", 0.4, 0.3)
            alpha2, beta2 = pm.Gamma("alpha2", 0.8, 1), pm.Gamma("beta2", 1.5, 2)
        else:
            p1 = pm.Beta("p1", 1, 1)
            alpha1, beta1 = pm.Uniform("alpha1", 0, bound), pm.Uniform("beta1", 0, bound)
            alpha2, beta2 = pm.Uniform("alpha2", 0, bound), pm.Uniform("beta2", 0, bound)
        one = alpha1, beta1, pm.Uniform("lam1", -1, 1)
        two = alpha2, beta2, pm.Uniform("lam2", -1, 1)

        def log_f(x: np.ndarray, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
            log_u = -alpha * pt.log1p(beta * x)
            hazard = alpha * beta / (1 + beta * x)
            return log_u + pt.log(hazard * (1 - lam + 2 * lam * pt.exp(log_u)))

        def log_s(x: np.ndarray, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
            log_u = -alpha * pt.log1p(beta * x)
            return log_u + pt.log(1 - lam + lam * pt.exp(log_u))

        log_p1, log_p2 = pt.log(p1), pt.log1p(-p1)
        pm.Potential("failed_1", (log_p1 + log_f(x1, *one)).sum())
        pm.Potential("failed_2", (log_p2 + log_f(x2, *two)).sum())
        if unlabelled.size:
            either = log_p1 + log_f(unlabelled, *one), log_p2 + log_f(unlabelled, *two)
            pm.Potential("failed", pt.logaddexp(*either).sum())
        if survivors.size:
            either = log_p1 + log_s(survivors, *one), log_p2 + log_s(survivors, *two)
            pm.Potential("survived", pt.logaddexp(*either).sum())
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
    """Fit the paper's windshields, or a file of your own."""
    from arviz_stats import summary

    import lifemix as lm

    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("--sampler", choices=["nuts", "metropolis"], default="nuts")
    parser.add_argument("--priors", choices=PRIORS, default="informative")
    parser.add_argument("--data", default="windshield_split10", help="a bundled name or a file")
    asked = parser.parse_args()

    data = lm.read(asked.data)
    with build_model(data.to_frame(), asked.priors):
        if asked.sampler == "nuts":
            idata = pm.sample(1000, chains=4, target_accept=0.9, random_seed=1)
        else:
            idata = pm.sample(10_000, chains=4, step=pm.Metropolis(), random_seed=1)
    print(summary(idata, ci_kind="hdi", ci_prob=0.95, round_to=3).to_string(), end="\n\n")

    model = lm.papers.transmuted_lomax_type1.model(asked.priors)
    fit = lm.from_idata(idata, model, data, losses=LOSSES)
    print(fit, end="\n\n")
    print("Failures in a future sample of 10: the median, and the 95% HPD interval")
    for rank, answer in fit.predict(order=[1, 5, 10], of=10)["order"].items():
        ends = "{:.4g} to {:.4g}".format(*answer["hdi"])
        print(f"{rank:>2}: {answer['estimate']:.4g} ({ends})", *answer["warnings"])


if __name__ == "__main__":
    main()
