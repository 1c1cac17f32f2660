"""Keeps an import path of earlier versions working. The code is in `lifemix.prediction`."""

from lifemix.caveats import kind_of
from lifemix.caveats.base import Scope
from lifemix.prediction import Band, band, predict

__all__ = ["Band", "band", "bears_on_every_answer", "predict"]


def bears_on_every_answer(code: str) -> bool:
    """Whether a warning is about the data, the model or the draws, and so affects every answer."""
    return kind_of(code).scope is Scope.EVERY_ANSWER
