"""Data sets simulated from a fit, each censored as the real one was."""

import numpy as np

from lifemix.errors import InputError
from lifemix.inference.simulation import simulate_tests
from lifemix.interpretation.condition_groups import require_planned_stresses
from lifemix.results.result import Result, require_every_lot
from lifemix.rows.design import design_of
from lifemix.rows.table import Data

_LIVES_AT_ONCE = 500_000  # bounds the memory


def replicated_data(result: Result, count: int) -> list[Data]:
    """Up to `count` repeats of the test, each under its own draw of the parameters.

    A repeat that would never end, because it waits for a unit that cannot fail, is left out.
    """
    require_every_lot(result)
    require_planned_stresses(result.data)
    design, rng = design_of(result.data), result.options.rng("predictive check")
    theta, weights = result.uncertainty()
    chosen, step = rng.choice(theta, count, p=weights), max(1, _LIVES_AT_ONCE // design.n)
    repeats = []
    for start in range(0, count, step):
        with np.errstate(all="ignore"):
            tests = simulate_tests(result.model, chosen[start : start + step], design, rng, False)
        repeats += [tests.data(int(each)) for each in np.flatnonzero(tests.observed.ended)]
    if not repeats:
        raise InputError(
            "No repeat of this test ends, because the model has units that never fail and the "
            "data show no time limit. Use plot_survival."
        )
    return repeats
