"""Text files: what is read, what is refused, and what is said about it."""

import gzip
import io
import subprocess
import sys
from math import inf

import numpy as np
import pandas as pd
import pytest

from lifemix.errors import InputError
from lifemix.reading.read import read
from lifemix.rows import table


def bounds(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), strict=True))


PLAIN = "time,status\n12.5,failed\n1300,failed\n2000,censored\n"
SAME_UNITS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "old Mac": PLAIN.replace("\n", "\r"),
    "double spaced": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.strip(),
    "European": "Prüfung\n\nZeit (h);Status\r\n12,5;F\r\n1.300;F\r\n2 000;S".encode("cp1252"),
    "declared separator": "sep=;\ntime;status\n12.5;F\n1300;F\n2000;S\n",
    "unit after a comma": "Time, h;Status\n12,5;F\n1300,0;F\n2000,0;S\n",
    "quoted": '"time", "status"\n"12.5", "F"\n"1,300", "F"\n"2,000", "S"\n',
    "spaces": "Time (h)   Status\n  12.5   F\n1300   F\n2000   S\n",
    "Markdown": "```\n| time | status |\n|---|---|\n| 12.5 | F |\n|1300|F|\n| 2000 | S |\n```\n",
    "details above": "Duration,2000\nStatus,final\n\nhours,state\n12.5,F\n1300,F\n2000,S\n",
    "units row": "life,state\n[h],\n12.5,F\n1300,F\n2000,S\n",
    "total": "id,time,status\na,12.5,F\nb,1300,F\nc,2000,S\nTotal,3312.5,\n",
    "footer": "time,status\n12.5,F\n1300,F\n2000,S\n\nChecked by the lab\nNot for release\n",
    "comment": "time,status\n12.5,F\n# second shift, bench 2, warm\n1300,F\n2000,S\n",
    "repeated header": "time,status\n12.5,F\ntime,status\n1300,F\n2000,S\n",
    "empty cells": "time,status,,\n12.5,F,,\n,,,\n  \n1300,F,,\n2000,S,,\n,,,\n",
    "short rows": "time,status,note\n12.5,F\n1300,F,bent\n2000,S\n",
    "note over two lines": 'time,status,note\n12.5,F,"bent,\nthen cut"\n1300,F,\n2000,S,\n',
    "no header": "12.5,F\n1300,F\n2000,S\n",
    "unknown names": "Serial,Breakdown,Verdict\n7,12.5,Failed\n8,1300,Failed\n9,2000,Running\n",
    "index column": ",kV,event\n0,12.5,1\n1,1300,1\n2,2000,0\n",
    "camel case": "TimeToFailure,IsCensored\n12.5,False\n1300,False\n2000,True\n",
    "loose names": "Operating hours since new,Failure flag\n12.5,yes\n1300,yes\n2000,no\n",
    "standard name wins": "age,time,sex,status\n61,12.5,1,1\n70,1300,0,1\n55,2000,1,0\n",
    "clock beside hours": "time,hours,event\n09:30,12.5,1\n10:15,1300,1\n11:00,2000,0\n",
    "ticket status": "hours,status,failed\n12.5,open,1\n1300,closed,1\n2000,open,0\n",
    "T and F": "time,event\n12.5,T\n1300,T\n2000,F\n",
    "legend": "time,status (1=censored)\n12.5,0\n1300,0\n2000,1\n",
    "flags with a point": "time,event\n1.25e1,1.0\n1300.0,1.0\n2E3,0.0\n",
    "full width": "time,status\n１２.５,ＦＡＩＬＥＤ\n1300,Failure.\n2000,right-censored\n",
    "plus": "12.5\n1300\n2000+\n",
    "one line": "12.5, 1300, 2000+\n",
    "greater": "time\n12.5\n1300\n>2000\n",
    "one column of decimal commas": "time\n12,5\n1300\n2000+\n",
    "units in cells": "time\n12.5 h\n1300 hours\n2000+ h\n",
    "clock durations": "duration,event\n12:30:00,1\n1300:00:00,1\n2000:00:00,0\n",
    "two lists": "Failure times,Suspensions\n12.5,2000\n1300,\n",
    "one time a row": "id,failed at,running\na,12.5,\nb,,2000\nc,1300,\n",
    "failure time and flag": "failure time,censored\n12.5,0\n1300,0\n2000,1\n",
    "survivors among modes": "km,mode\n12.5,seal\n1300,gear\n2000,Censored\n",
    "life table": "hours,failures,suspensions\n12.5,1,0\n1300,1,\n2000,0,1\n",
    "minus one for no end": "left,right\n12.5,12.5\n1300,1300\n2000,-1\n",
    "R's write.table": '"time" "status"\n"1" 12.5 1\n"2" 1300 1\n"3" 2000 0\n',
    "R's printed Surv": "> Surv(t, d)\n[1]   12.5  1300.0 \n[3] 2000.0+\n",
    "mixed units in cells": "hours,event\n750 min,1\n54d 4h,1\nP83DT8H,0\n",
    "days and a clock": 'hours,event\n0 days 12:30:00,1\n"54 days, 4:00:00",1\n83.08:00:00,0\n',
    "header in two rows": "Part,Hours,\n,At failure,Still running\na,12.5,\nb,1300,\nc,,2000\n",
    "a name with a number in it": "Table3.1\n12.5\n1300\n2000+\n",
    "equal bounds": "lower,upper\n12.5,12.5\n1300,1300\n2000,inf\n",
}


@pytest.mark.parametrize("form", SAME_UNITS)
def test_every_form_gives_the_same_units(read_text, form):
    data = read_text(SAME_UNITS[form])
    assert np.allclose(bounds(data), [(12.5, 12.5), (1300, 1300), (2000, inf)], rtol=1e-15, atol=0)
    assert (data.units, data.caveats) == (3, ())


REFUSED = [
    ("", "no data"),
    ("time,status\n", "no data rows"),
    ("time,status\n,\n", "no data"),
    (bytes(range(256)), "not a text file"),
    (b"PK\x03\x04 not a workbook", "cannot be opened"),
    (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "damaged"),
    ("time\n4\n0\n", "Row 3 .*--resolution"),
    ("Title\n\ntime\n4\n\n-2\n", "Row 6 .*'-2'.*negative"),
    ('time,note\n4,"a\nb"\nx,\n', "Row 3 has 'x'"),
    ("time\n4\ninf\n", "Row 3 .*not a usable time"),
    ("time\n4\nnan\n", "Row 3 .*needs a time"),
    ("time\n4\n1_000\n", "Row 3 .*not a number"),
    ("id,time\na,4\nb,\n", "Row 3 has nothing"),
    ("Breakdown\nabout 12\n13\n14\n", "Row 2 has 'about 12'"),
    ("n/a,F\n13,F\n14,S\n", "Row 1 has 'n/a'"),
    ("failures\n12\n13\n\nRight censored\n20\n", "Row 5 .*not a number"),
    ("time\n1\n2\n3\n4\n5\n6\n21\n", "Row 8 .*sum"),
    ("time,status\n4,F\n5,brokn\n", "Row 3 has 'brokn'.*--failed"),
    ("time,status\n4,F\n5,\n", "Row 3 has nothing"),
    ("time,status\n4,F\n5,N\n", "Row 3 has 'N'"),
    ("time,status\n4,1\n5,2\n", "--failed 2 gives.*--failed 1 gives"),
    ("time,censor\n4,1\n5,0\n", "--failed 1 gives"),
    ("time,flag\n4,1\n5,0\n", "--status flag --failed 1 .*--ignore flag"),
    ("time,on rig\n4,Y\n5,N\n", '--status "on rig" --failed Y'),
    ("time,status\n1,0\n2,0\n3,0\n9,1\n9,1\n", "row 5.*--failed 0"),
    ("time,censored\n1,1\n2,1\n3,1\n9,0\n", "last time.*--failed 1 gives 4 units: 3 failed"),
    ("time,cause\n4,1\n5,0\n6,2\n", "Row 3 .*may mark a survivor"),
    ("time,status\n4+,F\n", "Row 2 .*contradicts"),
    ("time,status\n12,5,F\n", "Row 2 has more cells"),
    ('time,status,note\n4,F,"\n5,F,\n6,S,"\n', "Row 2 opens a quotation mark"),
    ("time;status\n1,250;F\n2,500;S\n", 'Row 2 .*--decimal "." for 1250.*"," for 1.25'),
    ("time;status\n1.250;F\n", "--decimal"),
    ("time\n850\n1.200\n", "Row 3 .*--decimal"),
    ("time;status\n1,5;F\n2,5;F\n3.5;F\n", "Row 4 .*decimal mark is a comma"),
    ("12,5\n130,25\n", "Several columns.*--decimal"),
    ("time\n4 h\n5 km\n", "Row 3 .*one unit"),
    ("time\n4\n5 days\n", "Row 2 .*one unit"),
    ("failures (h),survivors (days)\n4,5\n", "one unit"),
    ("hours,miles\n4,50\n", "'hours'.*'miles'.*--time"),
    ("a,b\n4,50\n70,60\n", "Several columns.*--time"),
    ("serial,colour\n4,red\n", "no column of times"),
    ("start,end\n4,50\n5,60\n", "--time-lower.*--entry"),
    ("time,count\n4,1.5\n", "Row 2 .*whole number"),
    ("time,count\n4,-1\n", "Row 2 .*whole number"),
    ("time,count\n4,1e15\n5,1e15\n", "add up"),
    ("n,time\n1,4\n2,5\n3,6\n4,7\n5,9\n", "--count none"),
    ("time,units\n4,1\n5,1\n9,30\n", "--count units"),
    ("time,entry\n4,1\n5,5\n", "Row 3 enters"),
    ("time_lower,time_upper\n5,4\n", "Row 2 .*before the lower"),
    ("time_lower,time_upper,status\n5,,failed\n", "Row 2 .*failed"),
    ("time_lower,time_upper,status\n5,6,censored\n", "Row 2 .*survivor"),
    ("time_lower,status\n5,failed\n", "--time-upper"),
    ("failure time,censoring time\n,90\n40,90\n", "Row 3 .*two separate lists"),
    ("failure time,censoring time,status\n95,90,S\n40,90,F\n", "Row 2 .*--time"),
    ("installed,failed\n2023-01-05,2023-02-01\n2023-01-05,\n", "Row 3 .*--as-of"),
    ("installed,returned\n01/02/2023,03/04/2023\n", "Row 2 .*--date-order dmy or mdy"),
    ("installed,returned\n2023-05-01,2023-04-01\n", "Row 2 .*before the start"),
    ("installed,returned\n2023-01-01,2023-02-30\n2023-01-01,2023-02-03\n", "Row 2 .*not a date"),
    ("installed,returned\n13/01/2023,14/02/2023\n01/15/2023,15/03/2023\n", "Row 3 .*day first"),
    ("a,b\n2023-01-01,2023-02-03\n", "--start"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("time,status\n1,0\n2,0\n9,1\n", {"failed": 0}, [(1, 1), (2, 2), (9, inf)]),
        ("time,status\n1,0\n2,0\n9,1\n", {"failed": True}, [(1, inf), (2, inf), (9, 9)]),
        ("time,x\n1,burst\n2,leak\n9,fine\n", {"failed": "burst,leak"}, [(1, 1), (2, 2), (9, inf)]),
        ("time,censored\n1,\n9,x\n", {"failed": "empty"}, [(1, 1), (9, inf)]),
        ("time,state\n1,TX\n", {"status": "none"}, [(1, 1)]),
        ("time;x\n1,250;a\n", {"decimal": ","}, [(1.25, 1.25)]),
        ("time;x\n1,250;a\n", {"decimal": "."}, [(1250, 1250)]),
        ("12,5\n130,25\n", {"decimal": ","}, [(12.5, 12.5), (130.25, 130.25)]),
        ("time:status\n4:S\n", {"separator": ":"}, [(4, inf)]),
        ("hours,miles\n4,50\n", {"time": "Miles"}, [(50, 50)]),
        ("4,50\n5,60\n", {"time": 2}, [(50, 50), (60, 60)]),
        ("a,b\n4,50\n", {"time_lower": "a", "time_upper": "b"}, [(4, 50)]),
        ("a,b\n4,50\n", {"failures": "b", "survivors": "a"}, [(50, 50), (4, inf)]),
        ("time\n0\n3\n5+\n", {"resolution": 1}, [(0, 0.5), (2.5, 3.5), (5, inf)]),
        ("time\n1\n2\n", {"scheme": "type1(n=5,T=3)"}, [(1, 1), (2, 2), (3, inf)]),
        ("time,status\n<4,F\n5,left censored\n", {}, [(0, 4), (0, 5)]),
        ("time_lower,time_upper,entry\n,4,\n0,4,1\n3,,2\n", {}, [(0, 4), (1, 4), (3, inf)]),
        ("time,time_lower,time_upper\n2,,\n,3,4\n", {}, [(2, 2), (3, 4)]),
        ("from,to,failed,removed?,censored\n0,5,2,x,1\n", {}, [(0, 5), (5, inf)]),
        ("x,c,n\n4,0,1\n5,1,2\n6,-1,1\n", {"failed": 0}, [(4, 4), (5, inf), (0, 6)]),
        ("time,censored\n4,none\n5,right\n", {"failed": "none"}, [(4, 4), (5, inf)]),
        ("[1] 4+ 5- [2, 3] 6\n", {}, [(4, inf), (0, 5), (2, 3), (6, 6)]),
        ("4 5 6\n7 8 9\n3\n", {"time": "all"}, [(t, t) for t in (4, 5, 6, 7, 8, 9, 3)]),
        ("# USGS\nsite_no\tpeak_va\n15s\t8s\n0660\t830\n", {}, [(830, 830)]),
        ("a,b\n100,130\n200,\n", {"start": "a", "end": "b", "as_of": 250}, [(30, 30), (50, inf)]),
        ("time\n1.234\n2.345\n", {}, [(1.234, 1.234), (2.345, 2.345)]),
    ],
)
def test_options_and_kinds_of_row(read_text, content, options, expected):
    assert bounds(read_text(content, **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "hors"}, "no column 'hors'.*'time', 'status'"),
        ({"time": "time", "count": 1}, "both name"),
        ({"time": [1, 2]}, "column's name"),
        ({"failed": "broken"}, "No row has 'broken'"),
        ({"labels": "a,b"}, "--component"),
        ({"labels": "a,A"}, "repeats"),
        ({"sheet": 1}, "not a workbook"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"encoding": "utf-32"}, "not valid utf-32"),
        ({"separator": "ab"}, "--separator"),
        ({"decimal": ";"}, "--decimal"),
        ({"date_order": "dym"}, "--date-order"),
        ({"resolution": "nan"}, "--resolution"),
        ({"as_of": "2024-01-01"}, "--start"),
    ],
)
def test_unusable_options_are_refused(read_text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(PLAIN, **options)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-01-31", "2024-03-01"),
        ("31/01/2024", "01/03/2024"),
        ("1/31/24", "3/1/24"),
        ("31.01.2024", "01.03.2024"),
        ("2024/1/31", "2024/3/1"),
        ("31 Jan 2024", "1-Mar-24"),
        ('"January 31, 2024"', "1. März 2024"),
        ("20240131", "20240301"),
        ("45322", "45352"),
        ("1/31/2024 12:00 AM", "2024-03-01T02:00:00+02:00"),
    ],
)
def test_dates_across_a_leap_day(read_text, start, end):
    data = read_text(f"Install date,Failure date\n{start},{end}\n{start},\n", as_of="2025-01-31")
    assert bounds(data) == [(30, 30), (366, inf)]
    assert data.unit == "days"


def test_dates_with_a_status_an_order_and_a_unit(read_text):
    text = "start,end,status\n01/02/2024,03/02/2024,F\n01/02/2024,02/02/2024,withdrawn\n"
    data = read_text(text, date_order="dmy", unit="hours")
    assert bounds(data) == [(48, 48), (24, inf)]
    assert data.withdrawn.tolist() == [False, True]
    assert bounds(read_text(text, date_order="dmy", as_of="2024-02-02")) == [(1, inf), (1, inf)]
    with pytest.raises(InputError, match=r"Row 2 .*after the as-of date"):
        read_text(text, date_order="dmy", as_of="2023-02-02")


def test_what_happened_after_the_as_of_date_is_not_known_yet(read_text):
    data = read_text(
        "installed,failed on,mode\n2024-01-01,2024-01-11,a\n2024-01-01,2024-03-01,b\n"
        "2024-02-15,2024-02-20,a\n",
        as_of="2024-01-31",
    )
    assert (bounds(data), data.component.tolist()) == ([(10, 10), (30, inf)], [1, 0])


def test_a_letter_for_a_status_is_not_a_unit(read_text):
    assert read_text("State F or S,Time to F or S\nF,4\n").unit is None


def test_each_unit_may_have_its_own_as_of_and_entry_dates(read_text):
    data = read_text(
        "installed,entry,failed on,last seen\n"
        "2024-01-01,2024-01-03,2024-01-11,\n2024-01-05,2024-01-03,,2024-01-25\n"
    )
    assert bounds(data) == [(10, 10), (20, inf)]
    assert data.entry.tolist() == [2, 0]


@pytest.mark.parametrize(
    ("cells", "options", "components", "labels"),
    [
        ("2|1||2.0", {}, [2, 1, 0, 2], ("1", "2")),
        ("2|2", {}, [2, 2], ("1", "2")),
        ("100|20", {}, [2, 1], ("20", "100")),
        ("0|1", {}, [1, 2], ("0", "1")),
        ("seal|Gear|SEAL|unknown|n/a", {}, [2, 1, 2, 0, 0], ("Gear", "seal")),
        ("é|e\u0301", {}, [1, 1], ("é",)),
        ("a|b", {"labels": "b,c,a"}, [3, 1], ("b", "c", "a")),
        ("a|b", {"ignore_labels": True}, [0, 0], ()),
        ("<b>&$x_|C", {}, [1, 2], ("<b>&$x_", "C")),
    ],
)
def test_labels(read_text, cells, options, components, labels):
    rows = "".join(f"5,F,{cell}\n" for cell in cells.split("|"))
    data = read_text("time,status,mode\n" + rows, **options)
    assert (data.component.tolist(), data.labels) == (components, labels)


def test_a_label_left_out_of_the_order_is_refused(read_text):
    with pytest.raises(InputError, match="Row 3 has 'b'"):
        read_text("time,mode\n1,a\n2,b\n", labels="a")


def test_one_column_may_hold_status_and_mode(read_text):
    data = read_text("time,c\n1,2\n2,0\n3,1\n", status="c", component="c", failed="1,2")
    assert (data.component.tolist(), data.censored) == ([2, 0, 1], 1)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Lagerschäden", "cp1252"), ("износ подшипника", "cp1251"), ("ベアリングの摩耗", "cp932")],
)
def test_code_pages_are_guessed_and_said(read_text, label, encoding):
    data = read_text(f"time,mode\n1,{label}\n".encode(encoding))
    assert data.labels == (label,)
    assert encoding in data.notes[0]


def test_all_that_is_set_aside_is_said(read_text):
    data = read_text(
        "Returns\nid,Time (h),state,qty\na,5,F,2\nb,0,S,9\nc,7,F,0\nd,8,S,\nTotal,20,,11\n"
    )
    assert (data.row.tolist(), data.count.tolist(), data.unit) == ([3, 6], [2, 1], "h")
    said = " ".join(data.notes)
    for part in ("header is row 2", "them: 'id'", "row 7", "row 4", "row 5", "as one unit"):
        assert part in said


def test_a_customer_called_total_is_not_a_total(read_text):
    assert read_text("customer,time\nShell,4\nTotal,5\nTotal,7\n").units == 3
    assert read_text("customer,time,status\nShell,4,F\nTotal,5,S\n").units == 2


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    assert read("-").describe() == "3 units: 2 failed, 1 censored"


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'windshield'"):
        read("windsheild")
    with pytest.raises(InputError, match="Cannot read"):
        read(tmp_path)


def test_the_limit_on_rows_comes_before_any_other_fault(read_text, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 3)
    assert read_text("time\n1\n2\n3\n").units == 3
    with pytest.raises(InputError, match="more than 3 rows"):
        read_text("time\nx\n2\n3\n4\n")


@pytest.mark.parametrize("ending", ["", "a remark, of, another, length"])
def test_a_file_of_many_blocks_is_exact_and_keeps_its_row_numbers(tmp_path, ending):
    times = np.random.default_rng(1).weibull(2, 120_000)
    lines = [
        f"{time!r};{'FS'[row % 2]}".replace(".", ",") for row, time in enumerate(times.tolist())
    ]
    lines[70_000:70_000] = [""]
    path = tmp_path / "large.csv"
    path.write_text("\n".join(["Title", "time;status", *lines, f"# {ending}" if ending else ""]))
    data = read(path)
    assert np.array_equal(data.lower, times)
    assert np.array_equal(data.is_censored, np.arange(times.size) % 2 == 1)
    assert data.row[[0, 69_999, 70_000]].tolist() == [3, 70_002, 70_004]
    path.write_text(path.read_text().replace(lines[100_000], "1,5;X"))
    with pytest.raises(InputError, match="Row 100003 has 'X'"):
        read(path)


@pytest.mark.parametrize(("rows", "imported"), [(100, "[]"), (100_000, "['pyarrow']")])
def test_pandas_is_never_imported_and_arrow_only_for_large_files(tmp_path, rows, imported):
    path = tmp_path / "data.csv"
    path.write_text("time,mode\n" + "12.5,a\n\n13+,\n" * rows)
    script = (
        "import sys; from lifemix.reading.read import read; read(sys.argv[1]);"
        "print(sorted({'pandas', 'pyarrow', 'scipy'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert done.stdout.strip() == imported, done.stderr


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("install date,failure date,as of\n45000,45100,\n45010,,45400", [100, 390], [100, np.inf]),
        ("install date,failure date,as of\n2023-03-15,,45400", [400], [np.inf]),
        ("install date,failure,last seen\n45000,45100,\n45010,,45400", [100, 390], [100, np.inf]),
        ("install date,failure time\n45000,45100\n45010,45400", [100, 390], [100, 390]),
        (
            "shipped,last ok,found bad\n45000,45060,45100\n45010,45400,",
            [60, 390],
            [100, np.inf],
        ),
        ("install date,time\n45000,25100\n45010,55400", [25100, 55400], [25100, 55400]),
    ],
)
def test_date_serials_beside_a_start_date_are_dates(read_text, text, lower, upper):
    data = read_text(text)
    assert (data.lower.tolist(), data.upper.tolist()) == (lower, upper)


def test_truncation_beside_dates_may_be_a_date_or_an_age(read_text):
    text = "install date,failure date,entry,right truncation\n45000,45100,45020,45500\n"
    data = read_text(text)
    assert (data.entry.tolist(), data.horizon.tolist()) == ([20], [500])
    text = "install date,failure date,entry (hours)\n2015-01-15,2023-06-20,25000\n"
    assert read_text(text, unit="hours").entry.tolist() == [25000]


def test_unit_converts_a_column_of_units_and_says_when_it_only_renames(read_text):
    data = read_text("time,unit,status\n24,hours,F\n48,,S\n", unit="days")
    assert data.lower.tolist() == [1, 2]
    data = read_text("hours,status\n24,F\n48,S\n", unit="days")
    assert data.lower.tolist() == [24, 48]
    assert "unconverted" in data.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "ages"),
    [
        ("install date,life\n45000,62000\n45010,69000", {}, [62000, 69000]),
        ("install date,failure time\n45000,62000\n45010,69000", {}, [62000, 69000]),
        ("install date,failure time\n45000,45100", {"unit": "miles"}, [45100]),
        ("install date,failure date,end\n45000,45100,46000", {}, [100]),
        ("install date,failure date,as of date,last seen\n45010,,45500,45400", {}, [490]),
        ("a,b,last observed\n1000,21000,\n2000,,30000", {"start": 1, "end": 2}, [20000, 28000]),
    ],
)
def test_numbers_are_not_dates_merely_because_they_could_be(read_text, text, options, ages):
    assert read_text(text, **options).lower.tolist() == ages


def test_truncation_is_a_serial_only_where_it_fits_the_other_dates(read_text):
    text = "install date,failure date,entry\n2023-03-15,2023-06-23,45020\n"
    assert read_text(text).entry.tolist() == [20]
    for number, hours in [(30000, 30000), (50000, 50000), (45200, 4800)]:
        text = f"install date,failure date,right truncation\n45000,45100,{number}\n"
        assert read_text(text, unit="hours").horizon.tolist() == [hours]


def test_a_number_chooses_a_frames_column_by_its_place():
    frame = pd.DataFrame({"id": list("abc"), 1: [5, 6, 9], 2: [15, 16, 19]})
    assert read(frame, time=2).lower.tolist() == [5, 6, 9]
