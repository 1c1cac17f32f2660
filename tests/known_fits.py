"""Results made from given draws, so that their predictions have closed forms."""

import numpy as np
from scipy import stats

from lifemix.inference.contract import Inference, Options, Summary
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data

SHAPE, EXPOSURE = 12.0, 3000.0  # of the gamma posterior of an exponential's rate


def rows(failures=(), survivors=(), **columns):
    upper = [*failures, *[np.inf] * len(survivors)]
    return Data.from_arrays([*failures, *survivors], upper, **columns)


def known_fit(formula, data=None, weights=None, draws_from="posterior", **values):
    """Each parameter is one value, or one for each draw."""
    data = data or rows([100.0, 200.0], [300.0], count=[1, 1, 10])
    model = (formula if isinstance(formula, Model) else Model(formula)).placed(data)
    draws = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(values[n]) for n in model.free)))
    draws = draws.astype(float)
    means = model.values(draws.mean(axis=0))
    inference = Inference(
        "nuts",
        model,
        {name: Summary(float(means[name])) for name in model.reported},
        draws.mean(axis=0),
        draws[None],
        draws_from,
        weights=None if weights is None else np.asarray(weights, dtype=float)[None],
    )
    return Result(data, inference, Options())


def exponential_scales(shape=SHAPE, exposure=EXPOSURE, size=4000):
    """Evenly spaced quantiles of the posterior: draws without Monte Carlo error."""
    return 1 / stats.gamma(shape, scale=1 / exposure).ppf((np.arange(size) + 0.5) / size)


def exponential_fit(data=None):
    return known_fit("exponential", data, scale=exponential_scales())
