"""Small fits that the tests of figures and pages share."""

import re
from dataclasses import replace
from functools import cache
from html import unescape

import numpy as np

import lifemix as lm
from lifemix.rows.table import Data

HOSTILE = "<b>&$x_ $"


def text_of(page):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split())


def observed(lives, end, **details):
    upper = np.where(lives < end, lives, np.inf)
    return Data.from_arrays(np.minimum(lives, end), upper, unit="hours", **details)


@cache
def single_fit(method):
    lives = 100 * np.random.default_rng(1).weibull(2.5, 80)
    return lm.fit(observed(lives, 120), "weibull", method, seed=1)


@cache
def labelled_fit():
    """A fifth of the units are weak."""
    rng = np.random.default_rng(2)
    lives = np.r_[30 * rng.weibull(1.5, 60), 1000 * rng.weibull(4, 240)]
    component = np.where(lives < 1100, np.repeat([1, 2], [60, 240]), 0)
    data = observed(lives, 1100, component=component, labels=(HOSTILE, "wear"), source=HOSTILE)
    return lm.fit(data, "weibull+weibull", seed=1)


def with_draws(fit, draws, weights=None):
    changes = {"draws": draws[None], "weights": None if weights is None else weights[None]}
    return replace(fit, inference=replace(fit.inference, **changes))


def with_two_modes(fit):
    modes = [
        {"mass": 0.7, "estimates": {"shape": 2.5, "scale": 100.0}},
        {"mass": 0.3, "estimates": {"shape": 1.0, "scale": 50.0}},
    ]
    return replace(fit, inference=replace(fit.inference, figures={"modes": modes}))
