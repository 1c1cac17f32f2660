"""Checks of whether an unused column counts units."""

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.reading import hints
from lifemix.reading.columns import Doubt
from lifemix.reading.doubts.sample import Sample, Unused


def as_count(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column may count the units in each row, or further failures or survivors."""
    is_named = hints.names_a_count(column.name)
    values = column.whole_numbers
    if values is None or column.holds_years or sample.numbers_the_rows(values):
        return None
    counts = np.nan_to_num(values, nan=1)
    if (counts == 1).all() or (counts == 0).all():
        return None
    on_grid = _is_on_a_grid(sample)
    is_by_age = on_grid and sample.lacks_status  # where no row is one unit with its own repairs
    is_other = column.is_descriptive or (column.says(hints.OCCURRENCES) and not is_by_age)
    is_other = hints.names_a_time(column.name) or (is_other and not is_named)
    if sample.is_tallied or "count" in sample.roles:
        return None if is_other else _as_further_tally(sample, column, np.nan_to_num(values))
    if sample.options.closes("count"):
        return None
    could, guess = "count the units in each row", {"count": column}
    is_grouped = _are_groups_of_survivors(counts, ~sample.failed)
    if is_other:  # named as something else, so only strong evidence counts
        is_repeated = np.unique(counts).size < counts.size and counts.min() <= 2
        return column.may(could, guess) if is_grouped and is_repeated else None
    is_plain = is_named and (is_grouped or column.says(hints.THINGS))
    if is_plain and counts.min() > 0 and not column.says(hints.FAILURE):
        return column.may(could, guess, is_likely=True, plain_role="count")
    is_like = not _lists_individuals(sample) and _look_like_counts(sample, column, counts)
    is_tally = sample.lacks_status and hints.fits(column.name, "failures")
    if not (is_named or is_grouped or on_grid or is_like or is_tally):
        return None
    may_tally = (on_grid or is_tally or counts.min() == 0) and "status" not in sample.roles
    is_cumulative = "cumulative_failures" in column.named_roles
    is_likely = is_grouped or (on_grid and (is_named or is_cumulative))
    return column.may(could, guess, may_be=("tally",) if may_tally else (), is_likely=is_likely)


def _lists_individuals(sample: Sample) -> bool:
    """Whether a column of serial numbers, ages or sexes shows each row to be a single unit."""
    return any(
        (each.says(hints.SERIAL) and len(each.levels) > len(sample.rows) / 10)
        or each.key in ("age", "sex", "gender")
        for each in sample.unused
    )


def _are_groups_of_survivors(counts: Floats, survived: Bools) -> bool:
    """Whether the counts are small for failures and much larger for survivors."""
    failures, survivors = counts[~survived], counts[survived]
    if failures.size < 2 or not survivors.size or failures.min() < 1 or np.median(failures) > 8:
        return False
    is_clear = np.mean(survivors[:, None] > failures) >= 0.85 or (failures == 1).all()
    return bool(is_clear and survivors.mean() >= 3 * failures.mean() and survivors.max() > 4)


def _has_repeated_rows(sample: Sample) -> bool:
    """Whether many rows are identical, which a table with counts would have merged."""
    rows = sample.rows
    traits = [c for c in sample.unused if c.is_descriptive and len(c.levels) <= len(rows) / 3]
    parts = [column.cells.distinct()[1] for column in traits]
    alike = np.column_stack([rows.lower, rows.upper, rows.component, rows.entry, *parts])
    return len(set(map(tuple, alike.tolist()))) < 0.9 * len(rows)


def _is_on_a_grid(sample: Sample) -> bool:
    """Whether the rows look like a table by age, one row to a time, and not like single units."""
    times = np.unique(sample.times)
    if times.size < 3 or _has_repeated_rows(sample):
        return False
    if sample.rows.is_interval.any():
        return bool(np.isin(sample.rows.lower[sample.rows.is_interval], [0, *times]).all())
    steps = np.diff(times)
    is_sorted = np.mean(np.diff(sample.times) < 0) <= 0.2
    is_regular = np.mean(np.isclose(steps, np.median(steps))) >= 0.6
    is_round = not (times % 1).any() and np.gcd.reduce(times.clip(max=2**53).astype(np.int64)) >= 4
    return bool(is_sorted and (is_regular or (is_round and times.size <= 15)))


def _are_coarse(sample: Sample) -> bool:
    """Whether the failure times lie on a short grid, so that many units could share one."""
    times = np.unique(sample.times[sample.failed])
    if sample.rows.is_interval.any() or times.size < 2:
        return times.size > 1
    steps = times / np.diff(times).min()
    return bool(np.allclose(steps, steps.round()) and steps[-1] <= 3 * times.size)


def _look_like_counts(sample: Sample, column: Unused, counts: Floats) -> bool:
    """Whether the numbers are distributed like counts, and not evenly over a few codes."""
    kinds, top = np.unique(counts).size, counts.max()
    is_mostly_ones = np.mean(counts == 1) >= (0.75 if top == 2 else 0.5)
    is_mostly_ones &= np.count_nonzero(np.diff(counts)) > 1 or np.sum(counts > 1) < 3  # no blocks
    is_spread = top > 5 and 4 <= kinds < counts.size and counts.min() <= 5
    is_small = np.median(counts) <= max(10, float(top) / 3)
    # Many units share a failure time only if the times are coarse.
    is_wide = kinds > 4 and top > 3 * counts.min()
    could_be_groups = is_wide and (hints.is_plural(column.name) or _are_coarse(sample))
    is_like = counts.min() > 0 and (is_mostly_ones or (is_spread and is_small) or could_be_groups)
    return bool(is_like and not _has_repeated_rows(sample))


def _as_further_tally(sample: Sample, column: Unused, values: Floats) -> Doubt | None:
    """A doubt if a second column of counts may hold survivors or units at risk."""
    roles = sample.roles
    failures = sample.rows.count * sample.failed
    if np.array_equal(np.diff(values), failures[1:]) or np.array_equal(values, failures):
        return None
    is_falling = bool((np.diff(values) <= 0).all())
    if "count" in roles:
        is_named = hints.names_a_count(column.name) or bool(column.named_roles)
        could_hold_them = is_falling and values[0] >= failures.sum()
        is_like = is_named or could_hold_them or (values == 0).any() or _is_on_a_grid(sample)
        if sample.has_survivors or not is_like or (np.ptp(values) == 0 and not could_hold_them):
            return None
        is_likely = bool(is_named or (could_hold_them and np.unique(values).size > 3))
        return column.may("count units that did not fail", may_be=("tally",), is_likely=is_likely)
    is_complete = bool(roles.keys() & {"at_risk", "remaining"})
    if is_complete and not column.says(hints.FAILURE):
        return None
    is_implied = is_falling and "survivors" in roles and values[0] <= sample.units
    if is_implied or not roles.keys() & {"time", "time_upper"}:
        return None
    if not is_complete and not roles.keys() >= {"failures", "survivors"}:
        return column.may("count further units", {"at_risk": column}, may_be=("tally",))
    could = "count further units, to be added to the failures or the survivors"
    return column.may(could) if np.ptp(values) else None


def as_share(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column may be a CDF or survival curve, so that the rows are not units."""
    values = column.values
    if values is None or not sample.lacks_status or "count" in sample.roles or values.size < 4:
        return None
    if column.whole_numbers is not None and not column.is_descriptive:
        return None  # it may count units
    steps = np.diff(values)
    is_steady = ((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) > 0.5
    if not is_steady or values.min() < 0 or values.max() > 100 or np.ptp(steps) < 1e-9:
        return None
    if not _is_on_a_grid(sample) or sample.repeats_the_time(values):
        return None
    return column.may("be a share failed or surviving, where lifemix needs the numbers of units")
