"""Refuse an improper posterior: one whose integral is infinite."""

import numpy as np

from lifemix.arrays import Bools
from lifemix.errors import NoEstimateError
from lifemix.inference.propriety.rules import Tally, known_fault
from lifemix.inference.propriety.search import require_untied_ends, searched_fault
from lifemix.model.life_priors import as_typed
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data


def require_proper(model: Model, data: Data) -> None:
    """Raise `NoEstimateError` if the posterior is improper."""
    require_untied_ends(model, data)
    improper = _improper_names(model)
    if not improper:
        return
    fault = known_fault(model, Tally.of(data, model.k)) or searched_fault(model, data, improper)
    if fault:
        culprits = [name for name in fault.names if name in improper]
        priors = ", ".join(as_typed(name, model.priors[name]) for name in culprits)
        raise NoEstimateError(
            f"The posterior is improper (it does not exist) with {priors}: {fault.reason}. "
            f"Leave out {'these priors' if len(culprits) > 1 else 'this prior'} to get the weak "
            "default, or give a proper one, such as lognormal(mu,sigma) or uniform(low,high).",
            cause="improper",
        )


def lacks_own_failures(model: Model, samples: Samples) -> Bools:
    """The samples in which a component has too few failures of its own for its improper priors."""
    if not _improper_names(model) or not len(samples):
        return np.zeros(len(samples), dtype=bool)
    counts, which = np.unique(samples.failures(model.k), axis=0, return_inverse=True)
    units, none = samples.observed.lower.shape[1], np.zeros(model.k + 1)
    tallies = (Tally(row, np.append(units - row.sum(), none[1:])) for row in counts)
    return np.array([known_fault(model, tally) is not None for tally in tallies])[which.ravel()]


def _improper_names(model: Model) -> list[str]:
    return [name for name, prior in model.priors.items() if not prior.is_proper]
