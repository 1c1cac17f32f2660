"""A loss function of the user's own, and the search for the estimate that minimises its risk."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError

# The search starts from the best of these posterior quantiles, so a loss need not be convex.
_TRIAL_QUANTILES = np.linspace(0.01, 0.99, 25)


@dataclass(frozen=True)
class Loss:
    """A loss function of your own, for the `losses` of a fit or a study.

    The Bayes estimate of each parameter and quantity is the value that minimises the posterior
    mean of the loss, and its posterior risk is that minimum. The methods `nuts`, `metropolis` and
    `exact` take any loss, and `lindley` takes a smooth one. A saved fit keeps the estimates and
    the risks, but not the function.

    Parameters
    ----------
    name : str
        The name under which the results are listed.
    function : callable
        `function(estimate, value)` is the loss of reporting `estimate` when the truth is `value`.
        It receives two NumPy arrays of one shape, and returns an array of that shape.

    Examples
    --------
    >>> import numpy as np
    >>> import lifemix as lm
    >>> absolute = lm.Loss("absolute", lambda estimate, value: np.abs(estimate - value))
    >>> fit = lm.fit("aarset", "exponential", method="exact", losses=[absolute])
    >>> scale = fit.parameters["scale"]
    >>> round(scale.losses["absolute"].estimate) == round(scale.median)
    True
    """

    name: str
    function: Callable[[Floats, Floats], ArrayLike]

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip() and callable(self.function)):
            raise InputError(
                "A loss takes a name and then a function, as in "
                'Loss("absolute", lambda estimate, value: abs(estimate - value)).'
            )
        self([0.3, 0.4, 0.5], [0.6, 0.4, 0.2])  # a faulty function should fail before a long fit

    def __str__(self) -> str:
        return self.name

    def __call__(self, estimate: ArrayLike, value: ArrayLike) -> Floats:
        """The loss of each estimate at each value. The two are broadcast together."""
        estimates, values = (np.array(each, float) for each in np.broadcast_arrays(estimate, value))
        try:
            with np.errstate(all="ignore"):
                losses = np.asarray(self.function(estimates, values), dtype=float)
        except Exception as error:  # it is the user's code, which may fail in any way
            raise InputError(
                f"The loss {self.name!r} raised {type(error).__name__}: {error}. Its function "
                "must take two NumPy arrays, (estimate, value). Use np.where in place of `if`, "
                "and np.log or np.exp in place of the math module."
            ) from error
        if losses.shape != values.shape:
            raise InputError(
                f"The loss {self.name!r} must return one number for each pair of an estimate and "
                "a value, as an array of their shape. Do not sum or average them."
            )
        return losses


def minimise_risk(
    loss: Loss, values: Floats, weights: Floats, bounds: Floats
) -> tuple[Floats, Floats]:
    """The Bayes estimates and posterior risks of several posteriors, NaN where there is none.

    Each posterior is one row of `values`, with a row of `weights` that sum to 1, and a row of
    `bounds` (low, high) on its estimate.
    """
    from scipy.optimize import elementwise

    rows = np.arange(len(values))
    trials = np.quantile(
        values, _TRIAL_QUANTILES, axis=1, weights=np.abs(weights), method="inverted_cdf"
    )
    unit = (trials[-1] - trials[0]) / len(trials)

    def risk(estimates: Floats, row: Ints) -> Floats:
        terms = loss(estimates[:, None], values[row]) * weights[row]
        return np.asarray(np.where(weights[row] == 0, 0.0, terms).sum(axis=1))

    risks = np.array([risk(trial, rows) for trial in trials])
    start = trials[np.nan_to_num(risks, nan=np.inf).argmin(axis=0), rows]

    def risk_at(steps: Floats, row: Floats) -> Floats:
        index = row.astype(int)  # SciPy passes its arguments as floats
        return risk(start[index] + unit[index] * steps, index)

    # Steps are counted in `unit` from `start`, so that the tolerance suits values of any size.
    low, high = (bounds.T - start) / np.where(unit > 0, unit, 1.0)
    left, right = np.maximum(low / 2, -1.0), np.minimum(high / 2, 1.0)
    bracket = elementwise.bracket_minimum(
        risk_at, np.zeros(len(rows)), xl0=left, xr0=right, xmin=low, xmax=high, args=(rows,)
    )
    found = elementwise.find_minimum(
        risk_at, bracket.bracket, args=(rows,), tolerances={"xatol": 1e-6}
    )
    steps = np.where(bracket.success & found.success, found.x, np.nan)
    estimates = np.where(unit == 0, start, start + unit * steps)
    return estimates, np.where(np.isnan(estimates), np.nan, risk(estimates, rows))
