"""The check on nutpie's record must catch wrong draws, and must not take rounding for them."""

import numpy as np
import pytest

import lifemix as lm
from lifemix.engine import nutpie_bridge
from lifemix.engine.fallbacks import NoFastPathError
from lifemix.engine.target import Target
from lifemix.model.matching import match


def chains(times, theta, widths):
    target = Target(*match(lm.Model("lognormal"), lm.Data.from_arrays(times)))
    centre, settings = target.to_free(theta), {"num_tune": 20, "maxdepth": 4}
    arguments = centre, np.diag(widths), np.tile(centre, (4, 1)), 10, settings
    return nutpie_bridge.run_nuts(target, *arguments, np.random.default_rng(1), lambda: None)[0]


def misread(monkeypatch, change):
    read = nutpie_bridge._read

    def changed(*arguments):
        z, stats = read(*arguments)
        return change(z), stats

    monkeypatch.setattr(nutpie_bridge, "_read", changed)


def test_draws_that_were_misread_are_refused(monkeypatch):
    misread(monkeypatch, lambda z: z + 20)
    with pytest.raises(NoFastPathError, match="do not match"):
        chains(np.arange(1.0, 50), [3, 0.9], [0.1, 0.1])


def test_the_last_digit_on_a_needle_is_no_mismatch(monkeypatch):
    """Here that digit is worth hundreds in the log density."""
    digit = np.spacing(np.log(5.0))
    misread(monkeypatch, lambda z: z + np.array([1, 0]))
    assert chains(np.full(300, 5.0), [np.log(5.0), digit], [digit, 1e-3]).shape == (4, 10, 2)


def test_draws_that_were_misread_as_impossible_ones_are_refused(monkeypatch):
    misread(monkeypatch, lambda z: z - np.array([0, 1e4]))  # sigma underflows to 0
    with pytest.raises(NoFastPathError, match="do not match"):
        chains(np.arange(1.0, 50), [3, 0.9], [0.1, 0.1])
