"""The checks that every fit passes through, whatever its method.

Any module here that defines `CHECK` is run. Its warning is worded in `lifemix.caveats`.
"""

import importlib
import pkgutil
from functools import cache

import numpy as np

from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.errors import Caveat
from lifemix.inference.contract import Inference, Options
from lifemix.rows.table import Data

__all__ = ["checks", "run_checks"]


@cache
def checks() -> tuple[Check, ...]:
    """Every check, in the order in which their warnings are shown."""
    names = (f"{__name__}.{each.name}" for each in pkgutil.iter_modules(__path__))
    modules = [importlib.import_module(name) for name in names]
    found = [module.CHECK for module in modules if hasattr(module, "CHECK")]
    return tuple(sorted(found, key=lambda check: check.order))


def run_checks(
    inference: Inference, data: Data, compact: Data, options: Options, *, only_quick: bool = False
) -> tuple[Caveat, ...]:
    """Run the checks on a fit, and return their warnings: at most one from each.

    `data` has every row, and `compact` has the rows that were fitted, which may be compressed.
    """
    fitted, found, hidden = Fitted(inference, data, compact, options), [], set[str]()
    with np.errstate(all="ignore"):
        for check in checks():
            if (check.is_quick or not only_quick) and (evidence := check.run(fitted)):
                found.append(evidence.caveat())
                hidden.update(check.hides)
    return tuple(caveat for caveat in found if caveat.code not in hidden)
