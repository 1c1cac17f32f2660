"""The released import path of `band`, which is defined in `lifemix.prediction`."""

from lifemix.prediction import Band, band

__all__ = ["Band", "band"]
