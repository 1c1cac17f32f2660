import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifemix.report.numbers import probability
from lifemix.report.terminal.layout import escape_controls, labelled, number, table


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "-"),
        (math.nan, "-"),
        (math.inf, "infinite"),
        (0.0, "0"),
        (2.5, "2.5000"),
        (12345.6, "12346"),
        (99999.7, "100000"),
        (1234567.8, "1234568"),
        (3.2e9, "3.2000e+09"),
        (-0.000123456, "-0.00012346"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


@given(st.floats(-1e300, 1e300))
def test_a_number_is_short_and_right_to_five_digits(value):
    assert float(number(value)) == pytest.approx(value, rel=5.1e-5, abs=0)
    assert len(number(value)) <= 12


def test_a_share_near_one_is_not_rounded_to_one():
    assert [probability(x) for x in (0.5, 0.9999987654, 1.0)] == ["0.5000", "0.99999877", "1.000"]


def test_controls_are_spelled_out_and_other_text_is_kept():
    assert escape_controls("a\x1b[0m\r\x9b\u202e") == r"a\x1b[0m\r\x9b\u202e"
    assert escape_controls("[bold]Größe\u00a0寿命 $x_") == "[bold]Größe\u00a0寿命 $x_"


def test_a_wide_table_continues_below_and_loses_no_cell():
    row = ["name", *(f"{i}.00000000000" for i in range(10, 22))]
    text = table(["", *"abcdefghijkl"], [row])
    assert max(map(len, text.splitlines())) <= 80
    assert [cell for cell in text.split() if cell in row[1:]] == row[1:]
    assert text.count("name") == 3


def test_the_two_ends_of_an_interval_stay_in_one_table():
    text = table(["", "a", "hdi\nlow", "hdi\nhigh"], [["x" * 30, "1" * 20, "2" * 20, "3" * 20]])
    assert f"{'2' * 20}  {'3' * 20}" in text


def test_wide_characters_keep_the_columns_straight():
    assert table(["a", "b"], [["寿命", "1"], ["x", "2"]]).splitlines()[2:] == ["寿命  1", "x     2"]


def test_a_paragraph_never_breaks_an_option_or_a_path():
    path = "/" + "folder-name/" * 9
    text = labelled("Data", f"{'word ' * 13}--ignore-labels {path}")
    assert text.split()[-2:] == ["--ignore-labels", path]
