"""Predictions from any fit, with its uncertainty about the parameters."""

from lifemix.prediction.answers import predict
from lifemix.prediction.bands import Band, band
from lifemix.prediction.trust import bears_on_every_answer

__all__ = ["Band", "band", "bears_on_every_answer", "predict"]
