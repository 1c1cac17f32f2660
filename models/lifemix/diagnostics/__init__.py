"""The checks that every fit passes through, whatever its method."""

from collections.abc import Callable, Iterable

import numpy as np

from lifemix.diagnostics.coarseness import coarse_times
from lifemix.diagnostics.fitted import Fitted
from lifemix.diagnostics.identification import weakly_identified
from lifemix.diagnostics.misfit import poor_fit
from lifemix.diagnostics.sensitivity import prior_sensitive
from lifemix.diagnostics.structure import wrong_structure
from lifemix.diagnostics.ties import tied_times
from lifemix.errors import Caveat
from lifemix.inference.contract import Inference, Options
from lifemix.rows.table import Data

__all__ = ["QUICK_CHECKS", "run_checks"]

Check = Callable[[Fitted], Caveat | None]

QUICK_CHECKS = (poor_fit, tied_times, weakly_identified)  # a few hundred draws will do for these
CHECKS = (*QUICK_CHECKS, coarse_times, prior_sensitive, wrong_structure)


def run_checks(
    inference: Inference,
    data: Data,
    compact: Data,
    options: Options,
    checks: Iterable[Check] = CHECKS,
) -> tuple[Caveat, ...]:
    """At most one warning from each check. `data` is whole, and `compact` is what was fitted."""
    fitted = Fitted(inference, data, compact, options)
    with np.errstate(all="ignore"):
        found = {caveat.code: caveat for check in checks if (caveat := check(fitted))}
    if "tied_times" in found:  # a collapsed component fights any prior, and no prior is the cure
        found.pop("prior_sensitive", None)
    return tuple(found.values())
