"""Predictions from any fit, with its uncertainty about the parameters."""

from lifemix.results.prediction.answers import predict
from lifemix.results.prediction.bands import Band, band
from lifemix.results.prediction.trust import bears_on_every_answer

__all__ = ["Band", "band", "bears_on_every_answer", "predict"]
