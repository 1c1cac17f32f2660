"""Whatever the input, the answer is valid rows or an InputError."""

import contextlib
from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.errors import InputError
from lifemix.reading import delimited
from lifemix.reading.read import read
from lifemix.rows.schemes import SCHEMES, parse_scheme

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)

NUMBERS = ["1", "2", "0", "3.5", "40", "7"]
DATES = ["2024-01-31", "2024-03-01", "01/02/2024", "45000", ""]
USUAL = {
    "time": [*NUMBERS, "5+", "<2"],
    "hours": NUMBERS,
    "status": ["F", "S", "withdrawn"],
    "event": ["0", "1"],
    "mode": ["a", "b", "1", "", "censored"],
    "qty": ["1", "2", "0", ""],
    "entry": ["0", "", "0.5"],
    "time_lower": ["", "0", "1", "2"],
    "time_upper": ["", "2", "40"],
    "failures": [*NUMBERS, ""],
    "survivors": [*NUMBERS, ""],
    "installed": DATES,
    "returned": DATES,
    "": NUMBERS,
    "at risk": ["40", "7", "3", ""],
    "Feb": ["", "0", "1"],
    "Mar": ["", "0", "2"],
    "shipped": ["40", "7"],
    "unit": ["h", "days", ""],
    "other": [*NUMBERS, "", "a"],
}
ODD = st.text(max_size=4) | st.sampled_from(
    ["", " ", '"', "-1", "1e999", "1e-999", "nan", "1,234", "1.234", "Total", "٣", "²", "9 h", "\0"]
)
COLUMN = st.sampled_from([*USUAL, "none", 1, 2, 99])
OPTIONS = {
    **dict.fromkeys(["time", "time_lower", "time_upper", "status", "component"], COLUMN),
    **dict.fromkeys(["count", "entry", "start", "end", "failures", "survivors"], COLUMN),
    **dict.fromkeys(["ignore", "at_risk", "remaining", "cumulative_failures"], COLUMN),
    "rounded": st.sampled_from(["up", "down", "no"]),
    "censored": st.sampled_from(["S", "0", "empty"]),
    **dict.fromkeys(["failed", "labels", "unit", "resolution"], ODD | st.sampled_from("1Fa")),
    "as_of": ODD | st.just("2025-01-01"),
    "encoding": ODD | st.sampled_from(["utf-16", "cp1252", "idna", "hex", "unicode_escape"]),
    "separator": ODD | st.sampled_from(",; \t"),
    "decimal": st.sampled_from(".,"),
    "scheme": st.just("type1(n=9,T=50)"),
}


@st.composite
def files(draw):
    names = draw(st.lists(st.sampled_from(list(USUAL)), min_size=1, max_size=4, unique=True))
    rows = [list(names)] * draw(st.sampled_from([1, 1, 1, 0]))
    for _ in range(draw(st.integers(0, 6))):
        rows.append([draw(st.sampled_from(USUAL[name])) for name in names])
    for _ in range(draw(st.integers(0, 2)) if rows else 0):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + 1] = [draw(ODD)]
    separator, end = draw(st.sampled_from(",,;\t ")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    return end.join(separator.join(row) for row in rows).encode()


@st.composite
def options(draw):
    return {n: draw(OPTIONS[n]) for n in draw(st.lists(st.sampled_from(list(OPTIONS)), max_size=2))}


def outcome(content, chosen):
    try:
        data = read(content, **chosen)
    except InputError as error:
        return str(error)
    assert len(data)
    assert np.isfinite(data.lower).all()
    assert ((data.entry >= 0) & (data.entry <= data.lower) & (data.lower <= data.upper)).all()
    assert (data.upper > data.entry).all()
    assert (data.lower[data.is_censored] > 0).all()
    assert (data.count > 0).all()
    assert data.is_censored[data.withdrawn].all()
    assert 0 <= data.component.min() <= data.component.max() <= len(data.labels)
    columns = (data.lower, data.upper, data.count, data.component, data.entry, data.row)
    return [column.tolist() for column in columns], data.labels, data.notes


@quick
@given(files() | files() | st.binary(max_size=60), options())
def test_small_and_large_files_get_the_same_rows_or_the_same_message(content, chosen):
    small = outcome(content, chosen)
    with mock.patch.object(delimited, "LARGE", 0):
        assert outcome(content, chosen) == small


@quick
@given(
    st.sampled_from(list(SCHEMES)), st.lists(ODD | st.sampled_from(["n=", "R=", "T=", *"[],,3519"]))
)
def test_a_scheme_is_refused_or_reads_back_from_its_text(name, pieces):
    with contextlib.suppress(InputError):
        scheme = parse_scheme(f"{name}({''.join(pieces)})")
        assert parse_scheme(str(scheme)) == scheme
