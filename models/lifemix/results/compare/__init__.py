"""Compare models by leave-one-out cross-validation, and recommend the simplest adequate one."""

from lifemix.results.compare.comparison import Comparison
from lifemix.results.compare.ranking import compare, rivals
from lifemix.results.compare.scores import Score

__all__ = ["Comparison", "Score", "compare", "rivals"]
