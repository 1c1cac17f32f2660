"""Two generalized Rayleighs (Burr X) with one alpha, Type-I."""

from lifemix.papers.paper import Paper

PAPER = Paper(
    name="generalized_rayleigh_type1",
    citation="Dey, Shakhatreh, Singh, Mahto and Tripathi (2023), Electron. J. Appl. Stat. Anal. "
    "16(3), doi:10.1285/i20705948v16n3p654",
    formula="generalized_rayleigh+generalized_rayleigh",
    scheme="type1",
    shared=("alpha",),
    priors={
        # The paper's Prior II, once for each of its two simulated truths.
        "informative": {
            "p1": "beta(1,1)",
            "alpha": "gamma(1,2)",
            "lam1": "gamma(1,2)",
            "lam2": "gamma(3,5)",
        },
        "informative_b": {
            "p1": "beta(13,7)",
            "alpha": "gamma(1,2)",
            "lam1": "gamma(3,5)",
            "lam2": "gamma(2,5)",
        },
        # Its Prior I.
        "noninformative": {"p1": "beta(1,1)", "alpha": "flat", "lam1": "flat", "lam2": "flat"},
    },
)
model = PAPER.model
