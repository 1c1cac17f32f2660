"""Workbooks, and data that are already in Python."""

import datetime as dt
import io
from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lifemix.errors import InputError
from lifemix.reading.read import read

COLUMNS = {"hours": [12.5, 1300, 2000], "event": [True, True, False]}
ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


def workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def merged_workbook():
    book = openpyxl.Workbook()
    for row in [["Status", "Hours"], ["Failed", 12.5], [None, 1300], ["Running", 2000]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(file := io.BytesIO())
    return file.getvalue()


class Lazy:
    """Like a polars LazyFrame, it has the names of its columns and no rows until asked."""

    columns = tuple(COLUMNS)

    def collect(self):
        return pa.table(COLUMNS)


SOURCES = {
    "merged cells": merged_workbook,
    "lazy": Lazy,
    "parquet": lambda: pd.DataFrame(COLUMNS).set_index("hours").to_parquet(),
    "dict": lambda: COLUMNS,
    "frame": lambda: pd.DataFrame(COLUMNS, index=[7, 7, 3]),
    "nullable frame": lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
    "categories": lambda: pd.DataFrame(
        {"time": COLUMNS["hours"], "status": pd.Categorical(list("FFS"), list("XSF"))}
    ),
    "arrow": lambda: pa.table(COLUMNS),
    "records": lambda: pd.DataFrame(COLUMNS).to_dict("records"),
    "structured": lambda: pd.DataFrame(COLUMNS).to_records(index=False),
    "rows": lambda: ROWS,
    "marked list": lambda: [12.5, np.int64(1300), "2000+"],
    "two lists": lambda: {"failures": [12.5, 1300], "right_censored": np.array([2000])},
    "spans": lambda: {"age": pd.to_timedelta(COLUMNS["hours"], "D"), "event": [1, 1, 0]},
    "text file": lambda: io.StringIO("time\n12.5\n1300\n2000+"),
    "workbook": lambda: workbook(data=ROWS),
    "offset": lambda: workbook(data=[[], ["Title"], [], *([None, *row] for row in ROWS)]),
    "after notes": lambda: workbook(notes=[["Bench", 4], ["Volts", 230]], data=ROWS, hidden=ROWS),
    "text cells": lambda: workbook(data=[["time"], ["12,5"], [1300], ["2.000+"]]),
    "duration cells": lambda: workbook(
        data=[ROWS[0], *([dt.timedelta(hours=hours), event] for hours, event in ROWS[1:])]
    ),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_gives_the_same_units(kind):
    data = read(SOURCES[kind]())
    assert (data.lower.tolist(), data.upper.tolist()) == ([12.5, 1300, 2000], [12.5, 1300, inf])


def test_lists_of_failures_and_survivors():
    data = read(failures=(1, 0.5), survivors=np.ones(3))
    assert data.describe() == "5 units: 2 failed, 3 censored"
    assert read(failures=[1, 2], survivors=[]).failed == 2


def test_the_data_do_not_share_memory_with_their_source():
    times = np.array([1.0, 2.0])
    data = read(times)
    times[0] = 9
    assert data.lower[0] == 1


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no data"),
        ([], "no data"),
        (3.5, "Cannot read"),
        (b"PAR1 and no more", "damaged Parquet"),
        (np.ones((2, 2, 2)), "Cannot read"),
        ([1, float("nan")], "Row 2 has nothing"),
        ([1, 10**400], "Row 2 .*not a usable time"),
        (np.ma.array([1, 2], mask=[0, 1]), "Row 2 has nothing"),
        (pd.DataFrame({"time": [1, None], "id": [1, 2]}), "Row 3 has nothing"),
        (pd.DataFrame({"time": [1, None]}), "Row 3 has nothing"),
        ({"time": [1, 2], "mode": ["a"]}, "differ in length"),
        ({"time": 5}, "not a flat list"),
    ],
)
def test_unusable_objects_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[], [None, "time"], [None, 4], [None, -1]], "Row 4 .*negative"),
        ([["time"], [4], ["#DIV/0!"]], "Row 3 has '#DIV/0!'"),
        ([["time", "entry"], [4, 1], [5, "=A2"]], "Row 3 .*formula"),
        ([["time"], *[[4]] * 7000, {"XFD": 1}], "too many cells"),
    ],
)
def test_faults_in_a_sheet_are_not_read_as_empty_cells(rows, message):
    with pytest.raises(InputError, match=message):
        read(workbook(data=rows))


def test_a_choice_of_sheets_is_the_users():
    book = workbook(old=ROWS, new=ROWS[:2])
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read(book)
    with pytest.raises(InputError, match="no sheet 'newer'"):
        read(book, sheet="newer")
    assert (read(book, sheet="NEW").units, read(book, sheet=1).units) == (1, 3)


def test_dates_in_frames_and_in_both_calendars_of_workbooks():
    start, end = dt.date(2024, 1, 31), dt.datetime(2024, 3, 1, 12)
    rows = [["installed", "returned"], [start, end], [start, None]]
    frame = pd.DataFrame(rows[1:], columns=rows[0]).apply(pd.to_datetime)
    arrays = {name: frame[name].to_numpy() for name in frame}
    for source in (workbook(data=rows), workbook(CALENDAR_MAC_1904, data=rows), frame, arrays):
        data = read(source, as_of=dt.date(2025, 1, 31))
        assert (data.lower.tolist(), data.censored) == ([30.5, 366], 1)


def test_data_can_be_read_again_with_options_that_still_apply():
    data = read({"time": [1, 2], "mode": ["a", "b"]})
    assert read(data) is data
    again = read(data, labels=["b", "a"], unit="h", scheme="type2(n=5,R=2)")
    assert (again.component.tolist(), again.units, again.unit) == ([2, 1, 0], 5, "h")
    with pytest.raises(InputError, match="read already"):
        read(data, failed=0)
