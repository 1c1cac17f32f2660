"""Check for failures tied at one time, onto which a component could collapse."""

import numpy as np

from lifemix.caveats.tied_times import HeavyTie
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

# A tie is heavy if it has this many failures, and they are this share of one component's.
HEAVY = (5, 0.12)
# The same limits where the failures are labelled, or the component is alone or cannot narrow.
VERY_HEAVY = (3, 0.3)
_LARGEST = 30  # ties to examine for each label; smaller ones cannot be a large share


def tied_times(fitted: Fitted) -> HeavyTie | None:
    ties = _largest_ties(fitted.data)
    if not len(ties):
        return None
    model = fitted.model
    counts = ties.count[:, None] * fitted.membership_of(ties)
    shares = counts / np.maximum(fitted.own_failures, 1.0)
    can_narrow = [
        len(names) > 1 and set(names) <= set(model.free) for names in model.component_names
    ]
    has_several = len(model.mortal) > 1
    can_collapse = np.outer((ties.component == 0) & has_several, can_narrow)
    is_heavy = (counts.round() >= VERY_HEAVY[0]) & (shares >= VERY_HEAVY[1])
    is_heavy |= can_collapse & (ties.count[:, None] >= HEAVY[0]) & (shares >= HEAVY[1])
    if not is_heavy.any():
        return None
    row = int(np.argmax(ties.count * is_heavy.any(axis=1)))
    component = fitted.component_name(int(np.argmax(shares[row] * is_heavy[row])))
    data = fitted.data
    return HeavyTie(int(ties.count[row]), data.failed, float(ties.lower[row]), data.unit, component)


def _largest_ties(data: Data) -> Data:
    """The largest ties among exact failures, as one row for each time and label."""
    exact = data.is_exact
    found = []
    for label in range(int(data.component.max(initial=0)) + 1):
        chosen = exact & (data.component == label)
        times, counts = tally(data.lower[chosen], data.count[chosen])
        tied = np.flatnonzero(counts >= VERY_HEAVY[0])
        for i in tied[np.argsort(-counts[tied])[:_LARGEST]]:
            found.append((times[i], counts[i], label))
    columns = np.array(found).reshape(-1, 3).T
    return Data.from_arrays(columns[0], count=columns[1], component=columns[2])


# A collapsed component conflicts with any prior, and another prior is not the remedy.
CHECK = Check(tied_times, order=30, is_quick=True, hides=("prior_sensitive",))
