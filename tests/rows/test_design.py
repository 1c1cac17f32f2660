import numpy as np
import pytest

from lifemix.errors import InputError
from lifemix.reading.read import read
from lifemix.rows.design import design_of
from lifemix.rows.table import Data

inf = np.inf


def seen(data, lives):
    observed = design_of(data).observe(np.array([lives], dtype=float), np.random.default_rng(0))
    return list(zip(observed.lower[0].tolist(), observed.upper[0].tolist(), strict=True))


def test_a_scheme_is_its_own_design():
    data = read([1, 2], scheme="type2(n=4,R=2)")
    assert seen(data, [9, 5, 7, 8]) == [(7, inf), (5, 5), (7, 7), (7, inf)]


def test_complete_data_stay_complete_and_one_stop_applies_to_all():
    assert seen(read([1, 2]), [50, 60]) == [(50, 50), (60, 60)]
    assert seen(read([1, "3+", "3+"]), [50, 2, 4]) == [(3, inf), (2, 2), (3, inf)]


def test_a_failure_draws_its_censoring_from_the_reverse_kaplan_meier_curve():
    design = design_of(read([1, "2+", 3, "4+", "5+"]))
    stops = design.observe(np.full((20_000, 5), 99.0), np.random.default_rng(1)).lower
    shares = (stops[:, :, None] == [2, 4, 5]).mean(axis=0)
    expected = [[1 / 4, 3 / 8, 3 / 8], [1, 0, 0], [0, 1 / 2, 1 / 2], [0, 1, 0], [0, 0, 1]]
    assert shares == pytest.approx(np.array(expected), abs=4 * 0.5 / np.sqrt(20_000))


@pytest.mark.parametrize(
    ("lower", "upper", "lives", "expected"),
    [
        ([0, 4, 0], [2, inf, 6], [3, 3, 3], [(2, inf), (0, 4), (0, 6)]),
        ([0, 1, 5], [1, 5, inf], [2, 9, 0.5], [(1, 5), (5, inf), (0, 1)]),
        ([1, 2, 7], [2, 3, 8], [4.5, 0.5, 20.5], [(4, 5), (0, 1), (20, 21)]),
        ([0, 3, 5], [2, 3, 5], [4, 1, 6], [(4, 4), (0, 2), (6, 6)]),
    ],
    ids=["inspected once", "one calendar", "even spacing", "unwatched at first"],
)
def test_inspections_are_repeated(lower, upper, lives, expected):
    assert seen(Data.from_arrays(lower, upper), lives) == expected


def test_counts_expand_with_their_entries_up_to_a_limit():
    design = design_of(Data.from_arrays([4, 5], count=[1, 2], entry=[0, 3]))
    assert (design.n, design.entry.tolist()) == (3, [0, 3, 3])
    with pytest.raises(InputError, match="limit"):
        design_of(Data.from_arrays([4], count=10**9))
