import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from lifemix.diagnostics.exposure import counts_by_age
from lifemix.rows.table import Data


def hazard(ages):
    return (np.asarray(ages) / 3) ** 1.5


def book_of(data):
    return counts_by_age(data, lambda ages: -hazard(ages)[None])


ROW = st.tuples(
    st.floats(0.1, 9), st.sampled_from([0.0, 0.2, 0.9]), st.booleans(), st.integers(1, 50)
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(ROW, min_size=1, max_size=30))
def test_expected_failures_are_the_hazard_met_while_watched(rows):
    time, late, failed, count = map(np.array, zip(*rows, strict=True))
    data = Data.from_arrays(time, np.where(failed, time, np.inf), count=count, entry=late * time)
    book = book_of(data)
    assert book.observed.sum() == pytest.approx(count[failed].sum())
    assert book.expected.sum() == pytest.approx(count @ (hazard(time) - hazard(late * time)))


def test_a_failure_within_an_interval_meets_its_conditional_mean_hazard():
    spans, count = [(0.0, 2.0), (1.0, 4.0), (2.0, 2.5)], [2, 1, 3]
    book = book_of(Data.from_arrays(*np.transpose(spans), count=count))
    means = [
        quad(lambda h: h * np.exp(-h), *hazard(span))[0] / np.ptp(np.exp(-hazard(span)))
        for span in spans
    ]
    assert book.observed.sum() == pytest.approx(6)
    assert book.expected.sum() == pytest.approx(np.dot(count, means))


def test_many_rows_lose_little_to_the_grid():
    times = 3 * np.random.default_rng(0).weibull(1.5, 200_000)
    book = book_of(Data.from_arrays(times))
    assert book.edges.size < 400
    assert book.expected.sum() == pytest.approx(hazard(times).sum(), rel=1e-3)


def test_groups_never_end_on_a_rounded_time():
    times = np.ceil(30 * np.random.default_rng(0).weibull(1.5, 500))
    book = book_of(Data.from_arrays(times))
    assert book.can_cut.sum() == np.unique(times).size - 1
    assert not np.isin(book.edges[1:][book.can_cut], times).any()
