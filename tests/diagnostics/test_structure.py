from dataclasses import replace

import numpy as np
import pytest

from benchmarks.misfit import two_modes
from lifemix.diagnostics import run_checks
from tests.diagnostics.test_checks import OPTIONS, fitted, warnings


@pytest.mark.parametrize("is_competing", [True, False])
def test_only_the_wrong_structure_is_told_to_fit_the_other(is_competing):
    data = two_modes(6000, is_competing, 200, 0)
    right, wrong = ("weibull*weibull", "weibull+weibull")[:: 1 if is_competing else -1]
    option = '--model "weibull*weibull"' if is_competing else "--model weibull+weibull"
    assert f"Fit {option}" in warnings(wrong, data, "mle")["wrong_structure"]
    assert "wrong_structure" not in warnings(right, data, "mle")


def test_groups_known_from_the_start_are_a_mixture():
    data = two_modes(6000, True, 200, 0)
    known = replace(data, component=np.maximum(data.component, 1))
    assert "wrong_structure" not in warnings("weibull+weibull", known, "mle")


def test_a_tie_on_few_failures_says_nothing():
    for seed in range(10):
        data = two_modes(300, False, 80, seed)
        assert "wrong_structure" not in warnings("weibull+weibull", data, "mle")


def test_a_mixture_that_is_no_better_is_doubted_only_for_its_weights():
    """On a young fleet the two fit alike, and part beyond the oldest unit."""
    fits = (fitted("weibull+weibull", two_modes(3000, True, 80, seed), "mle") for seed in range(10))
    found = [c for fit in fits for c in run_checks(*fit, OPTIONS) if c.code == "wrong_structure"]
    doubts = [caveat for caveat in found if "as well as a mixture" in caveat.message]
    assert doubts
    assert all(caveat.about == ("p1", "p2") for caveat in doubts)
