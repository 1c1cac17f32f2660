"""Failures recorded at one and the same time, on which a component could collapse."""

import numpy as np

from lifemix.diagnostics.fitted import Fitted
from lifemix.errors import Caveat
from lifemix.rows.table import Data
from lifemix.rows.tally import tally
from lifemix.words import number_text

# A tie is heavy if it has this many failures, and they are this share of one component's.
HEAVY = (5, 0.12)
# A component that cannot choose its own failures, or has no width to lose, needs heavier ties.
VERY_HEAVY = (3, 0.3)
_LARGEST = 30  # ties to look at


def tied_times(fitted: Fitted) -> Caveat | None:
    ties = _largest_ties(fitted.data)
    if not len(ties):
        return None
    model = fitted.model
    counts = ties.count[:, None] * fitted.membership_of(ties)
    shares = counts / np.maximum(fitted.own_failures, 1.0)
    has_width = [
        len(names) > 1 and set(names) <= set(model.free) for names in model.component_names
    ]
    can_choose = len(model.mortal) > 1
    can_collapse = np.outer((ties.component == 0) & can_choose, has_width)
    is_heavy = (counts.round() >= VERY_HEAVY[0]) & (shares >= VERY_HEAVY[1])
    is_heavy |= can_collapse & (ties.count[:, None] >= HEAVY[0]) & (shares >= HEAVY[1])
    if not is_heavy.any():
        return None
    row = int(np.argmax(ties.count * is_heavy.any(axis=1)))
    time = fitted.with_unit(number_text(ties.lower[row]))
    component = fitted.component_name(int(np.argmax(shares[row] * is_heavy[row])))
    return Caveat(
        "tied_times",
        f"{ties.count[row]:,} of the {fitted.data.failed:,} failures are recorded at exactly "
        f"{time}. The fit takes times as exact, so {component} can shrink onto such "
        "a tie and look far more precise than it is. If the times were rounded, give the step with "
        "--resolution. If failures were found at inspections, give the inspections before and "
        "after each as the columns time_lower and time_upper.",
    )


def _largest_ties(data: Data) -> Data:
    """One row for each time and label."""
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
