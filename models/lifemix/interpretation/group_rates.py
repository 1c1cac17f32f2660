"""Which shipments, periods or other groups of a fit's data fail at unusual rates."""

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.groups_differ import Grouping, GroupsDiffer
from lifemix.diagnostics.groups import compare_groups
from lifemix.results.result import Result, require_every_lot


def warned_groupings(result: Result) -> list[Grouping]:
    """The groupings that the fit's `groups_differ` warning names, the clearest first."""
    evidence = (caveat.evidence for caveat in result.warnings)
    return [each for own in evidence if isinstance(own, GroupsDiffer) for each in own.groupings]


def every_grouping(result: Result) -> list[Grouping]:
    """Every grouping that can be tested, after those that the fit warns of.

    A saved fit does not keep its unused columns, so of those it has only the ones in its warning.
    """
    require_every_lot(result)
    warned = warned_groupings(result)
    subjects = {each.subject for each in warned}
    tested = compare_groups(result.inference, result.data)
    return [*warned, *(each for each in tested if each.subject not in subjects)]


def reported_groupings(result: Result) -> list[Grouping]:
    """The groupings that the report shows: those warned of, and shipments or start dates.

    Shipments and start dates are added only if no grouping by the calendar is warned of.
    """
    warned = warned_groupings(result)
    if result.data.calendar is None or any(each.by != "column" for each in warned):
        return warned
    tested = compare_groups(result.inference, result.data)
    return [*warned, *(each for each in tested if each.by in ("shipment", "start"))]


def deviance_residuals(observed: Floats, expected: Floats) -> Floats:
    """Poisson deviance residuals, which are roughly standard normal. NaN if none are expected."""
    with np.errstate(all="ignore"):
        gain = np.where(observed > 0, observed * np.log(observed / expected), 0.0)
        sizes = np.sqrt(2 * np.maximum(gain - (observed - expected), 0.0))
    return np.where(expected > 0, np.sign(observed - expected) * sizes, np.nan)
