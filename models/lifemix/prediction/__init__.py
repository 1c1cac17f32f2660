"""Predictions and decisions from any fit, with its uncertainty about the parameters.

Start with `predicting.py`. `questions/` has one file for each kind of question. A question gives an
`Evaluation` under one fitted model, a `Predictor`. `answering.py` then adds intervals, comparisons
and warnings, to make an `Answer`.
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
