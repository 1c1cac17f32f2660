"""A column without a role is used, asked about or warned of, unless it cannot matter."""

import re
import shlex
from math import inf
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.errors import InputError
from lifemix.reading.read import read, readings
from lifemix.words import command_line

TIMES = np.array([412, 1290, 733, 1845, 268, 951, 1502, 609, 2210, 1077, 157, 1668])
FAILED = np.array([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 1, 0]) == 1
COUNTS = np.array([1, 24, 2, 31, 1, 3, 12, 1, 45, 2, 1, 18])
EARLIER = np.array([0, 910, 515, 1402, 120, 0, 1230, 388, 1950, 760, 0, 1111])
METER = np.array([5120, 880, 7431, 2950, 6004, 9113, 410, 3777, 8200, 1534, 4890, 6645])
STATUS = np.where(FAILED, "F", "S")
SERIALS = [f"QX-{number}" for number in range(100, 112)]


def words(failed, survived):
    return np.where(FAILED, failed, survived)


def days(offsets):
    return (np.datetime64("2021-03-01") + np.asarray(offsets)).astype(str)


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


def units(lower=TIMES, upper=TIMES, failed=FAILED, count=1, entry=0):
    lower = np.where(failed, lower, upper)
    columns = np.broadcast_arrays(lower, np.where(failed, upper, inf), count, entry)
    return sorted(map(tuple, np.column_stack(columns).tolist()))


def rows_of(data):
    return units(data.lower, data.last_seen, ~data.is_censored, data.count, data.entry)


def said_of(source, **options):
    try:
        return " ".join(caveat.message for caveat in read(source, **options).caveats)
    except InputError as error:
        return str(error)


def keywords(parts):
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    ignored = [value for name, value in pairs if name == "--ignore"]
    return {name[2:].replace("-", "_"): value for name, value in pairs} | {"ignore": ignored}


PLAIN = {
    "failure dates": ({"Run hours": TIMES, "Date of failure": words(days(TIMES), "")}, units()),
    "kinds of censoring": ({"time": TIMES, "k": words("none", "right")}, units()),
    "number of things": (
        {"Cycles": TIMES, "State": STATUS, "Number of relays": COUNTS},
        units(count=COUNTS),
    ),
    "a column of units": (
        {"Life": words(TIMES * 60, TIMES), "UoM": words("min", "hours"), "Status": STATUS},
        units(TIMES * 60, TIMES * 60),
    ),
    "a meter": (
        {"Odometer at fitting, start": METER, "Odometer end": METER + TIMES, "Status": STATUS},
        units(),
    ),
    "start and stop": (
        {"age": COUNTS + 30, "start": EARLIER, "stop": TIMES, "event": FAILED * 1},
        units(entry=EARLIER),
    ),
    "the previous inspection": (
        {
            "Previous inspection": [0, 50, 100, 200],
            "Hours": [50, 100, 200, 300],
            "Qty": [2, 1, 5, 3],
        },
        units([0, 50, 100, 200], [50, 100, 200, 300], True, [2, 1, 5, 3]),
    ),
    "Stata": ({"_t0": EARLIER, "_t": TIMES, "_d": FAILED * 1}, units(entry=EARLIER)),
    "last pass and first fail": (
        {"Last passed (h)": words(EARLIER, TIMES), "First failed (h)": words(TIMES, "")},
        units(lower=EARLIER),
    ),
    "dates of inspections": (
        {
            "Installed": days(COUNTS),
            "Last good date": days(COUNTS + np.where(FAILED, EARLIER, TIMES)),
            "Found failed": words(days(COUNTS + TIMES), ""),
        },
        units(lower=EARLIER),
    ),
    "a summary in unknown words": (
        {"Part": [*SERIALS, "Snitt", "Avvik"], "Hours": [*TIMES, TIMES.mean().round(1), 77]},
        units(failed=True),
    ),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_a_plain_meaning_is_used(kind):
    columns, expected = PLAIN[kind]
    data = read(csv(columns))
    assert (rows_of(data), data.caveats) == (expected, ())


DOUBTFUL = [
    ({"Hours": TIMES, "Tila": words("rikki", "ehjä")}, "--status 'Tila' --failed rikki", units()),
    ({"Hours": TIMES, "Mark": words("", "*")}, "--status 'Mark' --failed empty", units()),
    (
        {"Hours": TIMES, "Ticket no": words(SERIALS, "")},
        "--status 'Ticket no' --censored empty",
        units(),
    ),
    (
        {"Hours": TIMES, "Why's it out": words(["bent", "split"] * 6, "Fine, still in use")},
        "--status 2 --censored 'Fine still in use'",
        units(),
    ),
    (
        {"Hours": TIMES, "Cause": words(["bent", "split"] * 6, "planned swap")},
        "--status 'Cause' --component 'Cause' --censored 'planned swap'",
        units(),
    ),
    (
        {"Start": days(COUNTS), "End": days(COUNTS + TIMES), "By": words("wear", "buyer")},
        "--status 'By' --failed wear",
        units(),
    ),
    ({"km": TIMES, "State": STATUS, "Kpl": COUNTS}, "--count 'Kpl'", units(count=COUNTS)),
    ({"time": TIMES, "status": STATUS, "Kpl": COUNTS}, "--count 'Kpl'", units(count=COUNTS)),
    ({"Hours": TIMES, "State": STATUS, "Got": EARLIER}, "--entry 'Got'", units(entry=EARLIER)),
    (
        {"Hours": TIMES, "State": STATUS, "Sound": EARLIER},
        "--time-lower 'Sound' --time 'Hours'",
        units(lower=EARLIER),
    ),
    (
        {"Hours on": METER, "Hours off": METER + TIMES, "State": STATUS},
        "--start 'Hours on' --end 'Hours off'",
        units(),
    ),
    ({"km": TIMES, "State": STATUS, "Lot (n)": COUNTS}, "--count 'Lot (n)'", units(count=COUNTS)),
    ({"km": TIMES, "Cost": words(METER, "")}, "--status 'Cost' --censored empty", units()),
    ({"time": TIMES, "status": STATUS, "Start": EARLIER}, "--entry 'Start'", units(entry=EARLIER)),
    ({"Age": COUNTS + 30, "Tenure": TIMES, "Event": FAILED * 1}, "--time 'Tenure'", units()),
    (
        {
            "Installed": days(COUNTS),
            "Failure date": days(COUNTS + TIMES),
            "Shop hours": METER // 400,
        },
        "--start 'Installed' --end 'Failure date' --ignore 'Shop hours'",
        units(failed=True),
    ),
    ({"Hours": TIMES[:6], "Second run": TIMES[6:]}, "--time all", units(failed=True)),
]


@pytest.mark.parametrize(("columns", "advice", "expected"), DOUBTFUL)
def test_the_right_reading_is_offered_and_each_gives_what_it_shows(columns, advice, expected):
    said, found = said_of(csv(columns)), readings(csv(columns))
    right = [each for each in found if rows_of(each.data) == expected]
    assert right
    assert command_line(right[0].options) in said
    for each in [*found, SimpleNamespace(options=shlex.split(advice), data=right[0].data)]:
        data = read(csv(columns), **keywords(each.options))
        assert (rows_of(data), data.caveats) == (rows_of(each.data), ())


def test_a_guess_is_asked_about_and_a_standard_name_is_warned_of():
    with pytest.raises(InputError, match="--count Kpl"):
        read({"km": TIMES, "State": STATUS, "Kpl": COUNTS})
    columns = {"time": TIMES, "status": STATUS, "Kpl": COUNTS}
    (caveat,) = read(columns).caveats
    assert (caveat.code, caveat.about) == ("unused_column", ("Kpl",))
    assert not read(columns, ignore="kpl").caveats
    assert not read(read(columns), ignore=["Kpl"]).caveats


def test_a_column_for_an_effect_raises_nothing():
    columns = {"Hours": TIMES, "Grease Kind": ["old", "new"] * 6}
    assert read(columns).caveats
    assert not read(columns, covariates="grease_kind").caveats
    assert not read(columns).with_covariates(["grease_kind"]).caveats
    assert not read(read(columns), covariates="grease_kind").caveats


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": "colour"}, "no column 'colour'. Give --ignore"),
        ({"ignore": "time", "time": 1}, "both name"),
        ({"failed": "F", "censored": "F"}, "both list"),
        ({"censored": "gone"}, "No row has 'gone'"),
    ],
)
def test_options_that_clash_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read({"time": TIMES, "status": STATUS}, **options)


def test_a_rare_value_in_a_long_table_is_seen():
    kinds = np.array(["käy"] * 20_000, dtype=object)
    kinds[[77, 15_001]] = "rikki"
    assert "--failed rikki" in said_of({"hours": np.arange(1.5, 20_001), "tila": kinds})


def test_the_index_of_a_frame_is_a_column():
    frame = pd.DataFrame({"time": TIMES, "failed": FAILED, "temp": COUNTS + 50, "id": SERIALS})
    for index in ("time", "failed", ["id", "time"]):
        assert rows_of(read(frame.set_index(index))) == units()
    assert rows_of(read(frame.set_index("time")["failed"])) == units()
    assert not read(frame.sample(frac=0.5, random_state=1)).caveats
    unnamed = frame.set_index("time").rename_axis(None)
    assert "--time index" in said_of(unnamed)
    assert rows_of(read(unnamed, time="index")) == units()


HARMLESS = {
    "Serial": SERIALS,
    "No.": np.arange(1, 13),
    "Lot": list("ABCABCAABBCC"),
    "Rig": [1, 2, 3, 1, 2, 3, 3, 3, 1, 2, 2, 1],
    "Temp (C)": [85, 40, 63, 22, 79, 55, 31, 90, 47, 68, 25, 73],
    "Cost": (TIMES * 0.31 + COUNTS).round(2),
    "Notes": ["", "noisy", "", "sent to lab", "", "", "noisy", "", "", "", "see photo", ""],
    "Sex": [0, 1] * 6,
    "Year": [2019, 2020, 2021] * 4,
}
NAMES = {
    "time": ["time", "Hours", "Life (h)", "age", "Kesto", "x1"],
    "status": ["status", "State", "Result", "Tila", "q"],
    "count": ["count", "Qty", "No. of valves", "Kpl", "Nombre"],
    "entry": ["entry", "Entry age", "Start hours", "Alku", "Seen from"],
}
STATUSES = [("F", "S"), ("failed", "running"), ("rikki", "ehjä"), ("x", ""), (2, 1), ("", "out")]


@pytest.mark.parametrize("status", [{}, {"Status": STATUS}])
def test_serials_lots_costs_temperatures_and_notes_raise_nothing(status):
    data = read(csv({"Hours": TIMES, **status, **HARMLESS}))
    assert (rows_of(data), data.caveats) == (units(failed=FAILED if status else True), ())


@st.composite
def disguised_tables(draw):
    true = {"time": TIMES, "status": words(*draw(st.sampled_from(STATUSES)))}
    further = {"count": COUNTS, "entry": EARLIER}
    further = {role: values for role, values in further.items() if draw(st.booleans())}
    columns = {draw(st.sampled_from(NAMES[role])): v for role, v in (true | further).items()}
    columns |= {name: HARMLESS[name] for name in draw(st.sets(st.sampled_from(list(HARMLESS))))}
    order = draw(st.permutations(sorted(columns)))
    rows = np.array(draw(st.permutations(range(TIMES.size))))
    missable = [name for name in columns if name not in HARMLESS]
    return {name: np.asarray(columns[name])[rows] for name in order}, units(**further), missable


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(disguised_tables())
def test_a_disguised_table_gives_its_own_rows_or_a_question(table):
    columns, expected, missable = table
    try:
        data = read(csv(columns))
    except InputError as error:
        said = str(error)
    else:
        assert not {name for caveat in data.caveats for name in caveat.about} & HARMLESS.keys()
        if rows_of(data) == expected:
            return
        said = " ".join(caveat.message for caveat in data.caveats)
        ignored = " ".join(data.notes).partition("Not used")[2].partition("'.")[0] + "'"
        missed = [name for name in missable if f"'{name}'" in ignored]
        assert missed
        assert all(f"'{name}'" in said for name in missed)
    assert re.search("--[a-z]", said)
