"""Predictions from any fit, with its uncertainty about the parameters."""

from lifemix.results.prediction.answers import predict
from lifemix.results.prediction.bands import Band, band

__all__ = ["Band", "band", "predict"]
