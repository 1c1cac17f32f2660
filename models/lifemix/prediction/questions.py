"""Reading the numbers of a question."""

from lifemix.number_lists import AGE, PERCENT, Asked, read_values

__all__ = ["AGE", "PERCENT", "Asked", "read_values"]
