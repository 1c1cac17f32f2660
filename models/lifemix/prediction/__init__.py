"""Predictions and decisions from any fit, with its uncertainty about the parameters.

`questions/` has one file for each kind of question. A question evaluates itself under one
`Predictor`, `answering.py` adds intervals, contrasts and diagnostics, and `answers.py` has the
records.
"""

from lifemix.prediction.answers import Answer, Contrast, Prediction
from lifemix.prediction.bands import Band, band, median_lives
from lifemix.prediction.conditions import condition_at, has_acceleration, stress_columns
from lifemix.prediction.predicting import predict

__all__ = [
    "Answer",
    "Band",
    "Contrast",
    "Prediction",
    "band",
    "condition_at",
    "has_acceleration",
    "median_lives",
    "predict",
    "stress_columns",
]
