"""Inverse Chen and inverse compound Rayleigh with known betas, Type-II hybrid."""

from lifemix.papers.paper import Paper

PAPER = Paper(
    name="icicr_type2_hybrid",
    citation="J. Stat. Appl. Prob. 10(2), 467–485 (2021)",
    formula="inverse_chen+inverse_compound_rayleigh",
    scheme="type2_hybrid",
    fixed={"beta1": 1.5, "beta2": 1.0},
    priors={
        "informative": {"p1": "beta(2,2)", "lam1": "gamma(0.5,0.5)", "lam2": "gamma(0.3,0.2)"},
        "noninformative": {"p1": "beta(1,1)", "lam1": "reciprocal", "lam2": "reciprocal"},
    },
)
model = PAPER.model
