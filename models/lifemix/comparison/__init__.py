"""Compare models by leave-one-out cross-validation, and recommend the simplest adequate one."""

from lifemix.comparison.comparison import Ranking
from lifemix.comparison.ranking import compare, rivals
from lifemix.comparison.scores import Score

Comparison = Ranking  # its earlier name

__all__ = ["Comparison", "Ranking", "Score", "compare", "rivals"]
