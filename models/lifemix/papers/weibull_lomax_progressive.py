"""Weibull and Lomax with known thetas, progressive Type-II."""

from lifemix.papers.paper import Paper

PAPER = Paper(
    name="weibull_lomax_progressive",
    citation="Aefa, Nassar and Mahmoud (2021), J. Stat. Appl. Prob. 10(3), "
    "doi:10.18576/jsap/100320",
    formula="weibull_rate+lomax",
    scheme="progressive",
    fixed={"theta1": 0.5, "theta2": 1.5},
    priors={
        "informative": {
            "p1": "beta(1.5,3.5)",
            "alpha1": "gamma(0.2,0.35)",
            "alpha2": "gamma(0.12,0.15)",
        },
        "noninformative": {"p1": "beta(1,1)", "alpha1": "reciprocal", "alpha2": "reciprocal"},
    },
)
model = PAPER.model
