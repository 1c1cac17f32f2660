import numpy as np
import pytest

import lifemix as lm
from lifemix.diagnostics.coarseness import rounding_step
from lifemix.rows.table import Data


def fleet(step):
    rng = np.random.default_rng(3)
    lives, ages = 300 * rng.weibull(1.2, 20_000), rng.integers(1, 25, 20_000)
    times = np.where(lives <= ages, np.ceil(lives / step) * step, ages)
    return {"time": times, "failed": lives <= ages}


def warning_of(fit):
    return next((each.message for each in fit.warnings if each.code == "coarse_times"), None)


def test_the_warning_gives_the_shift_that_undoing_the_rounding_makes():
    exact = lm.fit(fleet(1), "weibull", "mle", seed=1)
    undone = lm.fit(fleet(1), "weibull", "mle", seed=1, resolution=1, rounded="up")
    shape = exact.parameters["shape"]
    shift = (shape.estimate - undone.parameters["shape"].estimate) / shape.sd
    message = warning_of(exact)
    assert "--resolution 1 --rounded up" in message
    assert float(message.split("by about ")[1].split()[0]) == pytest.approx(shift, rel=0.3)
    assert warning_of(undone) is None


def test_fine_steps_and_times_said_to_be_exact_raise_nothing():
    assert warning_of(lm.fit(fleet(1 / 32), "weibull", "mle", seed=1)) is None
    assert warning_of(lm.fit(fleet(1), "weibull", "mle", seed=1, rounded="no")) is None


@pytest.mark.parametrize(
    ("times", "step"),
    [([0.5, 1, 2.5, 3], 0.5), ([2, 4, 7, 9], 1), ([31, 59, 90, 120], 30), ([1, 1.77, 3.1], None)],
)
def test_the_step_is_found_among_tied_times(times, step):
    assert rounding_step(Data.from_arrays(times, count=3)) == pytest.approx(step)
