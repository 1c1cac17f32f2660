"""Compare models by leave-one-out cross-validation, and recommend the simplest adequate one."""

from lifemix.results.compare.comparison import Ranking
from lifemix.results.compare.ranking import compare, rivals
from lifemix.results.compare.scores import Score

Comparison = Ranking  # its earlier name

__all__ = ["Comparison", "Ranking", "Score", "compare", "rivals"]
