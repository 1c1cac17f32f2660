"""Five published models by name: `papers.icicr_type2_hybrid.model(priors="informative")`."""

from lifemix.papers import (
    generalized_rayleigh_type1,
    icicr_type1_hybrid,
    icicr_type2_hybrid,
    transmuted_lomax_type1,
    weibull_lomax_progressive,
)
from lifemix.papers.paper import Paper

PAPERS: dict[str, Paper] = {
    paper.name: paper
    for paper in (
        icicr_type1_hybrid.PAPER,
        icicr_type2_hybrid.PAPER,
        weibull_lomax_progressive.PAPER,
        generalized_rayleigh_type1.PAPER,
        transmuted_lomax_type1.PAPER,
    )
}

__all__ = [
    "PAPERS",
    "Paper",
    "generalized_rayleigh_type1",
    "icicr_type1_hybrid",
    "icicr_type2_hybrid",
    "transmuted_lomax_type1",
    "weibull_lomax_progressive",
]
