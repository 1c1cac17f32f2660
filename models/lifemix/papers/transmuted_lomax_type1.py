"""Two transmuted Lomaxes, seven unknowns, Type-I."""

from lifemix.papers.paper import Paper


def uniform_priors(bound: float) -> dict[str, str]:
    """The paper's flat prior, cut at `bound`.

    Uncut, it gives no posterior: at a fixed alpha * beta the likelihood tends to a positive limit
    as alpha grows, which leaves the integral of 1 / alpha. So the answer follows the bound.
    """
    positive = dict.fromkeys(("alpha1", "beta1", "alpha2", "beta2"), f"uniform(0,{bound})")
    return {"p1": "beta(1,1)", "lam1": "uniform(-1,1)", "lam2": "uniform(-1,1)", **positive}


PAPER = Paper(
    name="transmuted_lomax_type1",
    citation='Mehdi, Aslam and Feroze, "Bayesian Estimation of Transmuted Lomax Mixture Model '
    'with an Application to Type-I Censored Windshield Data"',
    formula="transmuted_lomax+transmuted_lomax",
    scheme="type1",
    priors={
        "informative": {
            "p1": "beta(2,2.5)",
            "alpha1": "gamma(0.5,0.5)",
            "beta1": "gamma(0.4,0.3)",
            "lam1": "uniform(-1,1)",
            "alpha2": "gamma(0.8,1)",
            "beta2": "gamma(1.5,2)",
            "lam2": "uniform(-1,1)",
        },
        "noninformative": uniform_priors(50),
    },
)
model = PAPER.model
