"""Predictions from any fit, with its uncertainty about the parameters."""

from lifemix.prediction.acceleration import has_acceleration
from lifemix.prediction.answers import predict
from lifemix.prediction.bands import Band, band
from lifemix.prediction.lifetime import median_lives
from lifemix.prediction.tested import condition_at, stress_columns
from lifemix.prediction.trust import bears_on_every_answer

__all__ = [
    "Band",
    "band",
    "bears_on_every_answer",
    "condition_at",
    "has_acceleration",
    "median_lives",
    "predict",
    "stress_columns",
]
