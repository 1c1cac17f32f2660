"""Compare models by leave-one-out cross-validation, and recommend the simplest adequate one."""

from lifemix.comparison.comparing import compare, compare_with_fit
from lifemix.comparison.ranking import Ranking
from lifemix.comparison.scores import Score

__all__ = ["Ranking", "Score", "compare", "compare_with_fit"]
