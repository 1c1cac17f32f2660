from hypothesis import given
from hypothesis import strategies as st

from lifemix.report.numbers import estimate_and_interval, number, percent
from lifemix.report.terminal.layout import probability_cells


def test_numbers_for_reading():
    numbers = [number(x) for x in (0, 0.012345, 999.96, 123456, 3e-7, 2.5e12, None)]
    assert numbers == ["0", "0.0123", "1,000", "123,000", "3.00e-07", "2.50e+12", "-"]
    texts = [percent(x) for x in (0.5, 0.054, 0.99984, 0, 1)]
    assert texts == ["50%", "5.4%", "99.984%", "under 0.0001%", "over 99.9999%"]


def test_a_narrow_interval_gets_more_digits():
    assert estimate_and_interval(0.8912, (0.8906, 0.8918), percent) == (
        "89.12%",
        "89.06% to 89.18%",
    )


def test_a_reliability_below_one_never_has_an_interval_of_one_to_one():
    assert probability_cells(0.999976, (1.0, 1.0)) == ["0.9999760", "0.9999760", "1.000"]
    assert estimate_and_interval(0.999976, (1.0, 1.0), percent) == (
        "99.9976%",
        "99.9976% to over 99.9999%",
    )


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_a_printed_probability_lies_within_its_printed_interval(values):
    estimate, low, high = map(float, probability_cells(values[0], sorted(values[1:])))
    assert low <= estimate <= high
    assert (low == 1) == (min(values) == 1)
