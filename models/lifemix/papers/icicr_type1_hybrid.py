"""Inverse Chen and inverse compound Rayleigh, all five parameters unknown, Type-I hybrid."""

from lifemix.papers.paper import Paper

PAPER = Paper(
    name="icicr_type1_hybrid",
    citation="Aefa, Mahmoud and Nassar (2021), J. Stat. Appl. Prob. 10(3), "
    "doi:10.18576/jsap/100305",
    formula="inverse_chen+inverse_compound_rayleigh",
    scheme="type1_hybrid",
    priors={
        "informative": {
            "p1": "beta(1,1)",
            "lam1": "gamma(2,3)",
            "beta1": "gamma(2,2)",
            "lam2": "gamma(3,3)",
            "beta2": "gamma(4,3)",
        },
    },
)
model = PAPER.model
