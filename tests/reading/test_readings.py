"""A doubtful table is offered whole readings, and the right one is among them."""

import io
from collections import Counter
from math import inf

import numpy as np
import pytest
import xlsxwriter

from lifemix.errors import InputError
from lifemix.reading.read import read, readings
from lifemix.words import command_line

TIMES = np.array([412, 1290, 733, 1845, 268, 951, 1502, 609, 2210, 1077, 357, 1668])
FAILED = np.array([1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 1, 1]) == 1
METER = np.array([5120, 880, 7431, 2950, 6004, 9113, 410, 3777, 8200, 1534, 4890, 6645])
NAMES = [f"K{number}" for number in range(12)]
STATUS = np.where(FAILED, "F", "S")


def table(columns, foot="", encoding="utf-8"):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return ("".join(",".join(map(str, row)) + "\n" for row in rows) + foot).encode(encoding)


def units(lower, upper=None, count=1, entry=0, horizon=inf):
    found = Counter()
    columns = (lower, lower if upper is None else upper, entry, horizon, count)
    for *row, number in zip(*(c.tolist() for c in np.broadcast_arrays(*columns)), strict=True):
        found[tuple(row)] += number
    return +found


def units_of(data):
    return units(data.lower, data.upper, data.count, data.entry, data.horizon)


def either(failed, survived):
    return np.where(FAILED, failed, survived)


def compact(days):
    return np.char.replace((np.datetime64("2010-01-01") + days).astype(str), "-", "")


CENSORED = units(TIMES, either(TIMES, inf))
AGES, TESTED, FOUND = np.array([[4, 10, 14, 18, 22], [39, 53, 33, 73, 30], [0, 4, 2, 7, 5]])
READOUTS = units([0, 168, 500, 1000], [168, 500, 1000, inf], [3, 4, 5, 145])
RETURNS = units([0, 1, 2, 1, 2, 3], [1, 2, 3, inf, inf, inf], [3, 7, 5, 698, 796, 889])
CODES = np.array(["vor", "genau", "nach"] * 4)

OFFERED = {
    "one age of truncation": (
        table({"Hours": TIMES, "Raja": [2500] * 12}),
        units(TIMES, horizon=2500),
    ),
    "one age of entry": (
        table({"Hours": TIMES, "Status": STATUS, "Vorlauf": [100] * 12}),
        units(TIMES, either(TIMES, inf), entry=100),
    ),
    "run-outs in a remark": (table({"Cycles": TIMES, "Comment": either("", "RO")}), CENSORED),
    "an age beside the time": (
        table({"age": METER % 50 + 30, "pfs": TIMES, "event": FAILED * 1}),
        CENSORED,
    ),
    "a year beside the time": (
        table({"Year": [2019, 2020, 2021] * 4, "Kesto": TIMES, "status": STATUS}),
        CENSORED,
    ),
    "a life table in unknown words": (
        b"Begin,Finish,Kvar,Broke\n0,168,0,3\n168,500,0,4\n500,1000,145,5\n",
        READOUTS,
    ),
    "an age of entry beside an unknown status": (
        table({"Hours then": TIMES * METER // 15000, "Hours now": TIMES, "Seized": FAILED}),
        units(TIMES, either(TIMES, inf), entry=TIMES * METER // 15000),
    ),
    "a new sample of one size at each age": (
        table({"Years stored": AGES, "Failed": np.sort(FOUND), "Sound": 20 - np.sort(FOUND)}),
        units(0, AGES, np.sort(FOUND)) + units(AGES, inf, 20 - np.sort(FOUND)),
    ),
    "counts under a name that could be a trait": (
        table({"Age (years)": AGES, "Poles examined": TESTED, "Poles rotten": FOUND}),
        units(0, AGES, FOUND) + units(AGES, inf, TESTED - FOUND),
    ),
    "dates as eight digits, with each survivor's last": (
        table(
            {
                "INBDT": compact(METER // 10),
                "AUSVN": either(compact(METER // 10 + TIMES), ""),
                "STICHTAG": either("", compact(METER // 10 + TIMES)),
            }
        ),
        CENSORED,
    ),
    "three codes": (
        table({"time": TIMES, "status": either(2, [0, 0, 1, 1] * 3), "treated": [0, 1] * 6}),
        CENSORED,
    ),
    "failed before, in unknown words": (
        table({"time": TIMES, "status": CODES}),
        units(np.where(CODES == "vor", 0, TIMES), np.where(CODES == "nach", inf, TIMES)),
    ),
    "inspected once": (
        table({"Alter": AGES, "geprüft": TESTED, "defekt": FOUND}),
        units(0, AGES, FOUND) + units(AGES, inf, TESTED - FOUND),
    ),
    "ticks": (table({"Hours": TIMES, "Out": either("✓", ""), "In": either("", "✓")}), CENSORED),
    "a meter": (table({"From km": METER, "To km": METER + TIMES, "Status": STATUS}), CENSORED),
    "a meter without survivors": (table({"From": METER, "To": METER + TIMES}), units(TIMES)),
    "results at the foot": (
        table({"Part": NAMES, "Cycles": TIMES}, foot="L10,312\nL50,900\n"),
        units(TIMES),
    ),
    "two lists": (
        table({"Rotti": TIMES[:6], "Sospesi": TIMES[6:]}),
        units(TIMES[:6]) + units(TIMES[6:], inf),
    ),
    **{
        f"survivors written {mark}": (
            table({"Rig": NAMES, "Hours": either(TIMES.astype(str), [*map(mark.format, TIMES)])}),
            CENSORED,
        )
        for mark in ("{}*", "({})", "{} S", "-{}")
    },
    "a Korean code page": (
        table({"시간": TIMES, "상태": either("고장", "정상")}, "", "cp949"),
        CENSORED,
    ),
    "readouts by column": (b"Lot,SS,168 h,500 h,1000 h\na,77,1,0,3\nb,80,2,4,2\n", READOUTS),
    "running totals by column": (b"Lot,N,168,500,1000\na,77,1,1,4\nb,80,2,6,8\n", READOUTS),
    "survivors by column": (b"Lot,T0,T168,T500,T1000\na,77,76,76,73\nb,80,78,74,72\n", READOUTS),
    "failures over units": (
        b"Lot,168 h,500 h,1000 h\na,1/77,0/76,3/76\nb,2/80,4/78,2/74\n",
        READOUTS,
    ),
    "intervals in one cell": (
        b"Class,Units\n0-168,3\n168-500,4\n500-1000,5\n1000+,145\n",
        READOUTS,
    ),
    "blocks side by side": (
        table({"Hours": TIMES[:6], "State": STATUS[:6], "hours": TIMES[6:], "state": STATUS[6:]}),
        CENSORED,
    ),
    "age at failure beside age now": (
        table({"km at failure": either(TIMES, ""), "km today": either(TIMES + METER, TIMES)}),
        CENSORED,
    ),
    "counts under no name": (
        table({"C1": TIMES, "C2": STATUS, "C3": [1, 2, 3] * 4}),
        units(TIMES, either(TIMES, inf), [1, 2, 3] * 4),
    ),
    "a column for each unit": (
        f"Hours,{','.join(map(str, TIMES))}\nState,{','.join(STATUS)}\n".encode(),
        CENSORED,
    ),
    "a column for each shipment": (
        b"Back in,Jan,Feb,Mar\nSold,898,800,700\nFeb,1,,\nMar,3,0,\nApr,5,4,2\n",
        RETURNS,
    ),
    "a row for each shipment and age": (
        b"Made,Sold,Age,Claims\nJan,898,1,1\nJan,898,2,3\nJan,898,3,5\nFeb,800,1,0\n"
        b"Feb,800,2,4\nMar,700,1,2\n",
        RETURNS,
    ),
    "a row for each shipment and month": (
        b"Made,Back,Failures,Units\n2024-01,2024-02,1,898\n2024-01,2024-03,3,898\n"
        b"2024-02,2024-03,0,800\n2024-01,2024-04,5,898\n2024-02,2024-04,4,800\n"
        b"2024-03,2024-04,2,700\n",
        RETURNS,
    ),
}


@pytest.mark.parametrize("kind", OFFERED)
def test_the_right_reading_is_offered_and_every_offer_is_whole(kind):
    content, expected = OFFERED[kind]
    found = readings(content)
    right = [each for each in found if units_of(each.data) == expected]
    assert right
    assert len(found) <= 8
    try:
        said = " ".join(caveat.message for caveat in read(content).caveats)
    except InputError as error:
        said = str(error)
    assert command_line(right[0].options) in said
    for each in found:
        again = read(content, **each.keywords)
        assert (units_of(again), again.caveats) == (units_of(each.data), ())


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (b"Hours\tState\t\tN\n4\tF\t\t2\n9\tCensored\t7\n", {}, units([4, 9], [4, inf], [2, 7])),
        (b"Cycles;N\n1,234E+03;2\n5,670E+02;7\n", {}, units([1234, 567], count=[2, 7])),
        (b"Hours\tLot\tN\n4\t\t2\n9\tseal\t7\n", {}, units([4, 9], count=[2, 7])),
        (b"No.,A,B\n1,40,55\n2,61,38\n3,47,\n", {"time": "all"}, units([40, 55, 61, 38, 47])),
        (b"time,status,Shift\n4,F,day\n9,S,night\n", {}, units([4, 9], [4, inf])),
        (b"Hours   State\n4       Failed\n9       Still running\n", {}, units([4, 9], [4, inf])),
        (b"t,n.risk,n.event\n3,9,2\n7,7,3\n", {}, units([3, 7, 7], [3, 7, inf], [2, 3, 4])),
        (b"t,Event\n4,Left\n9,Right\n", {}, units([0, 9], [4, inf])),
        (b"t,Event\n4,Left\n9,Right\n", {"failed": "Left"}, units([0, 9], [4, inf])),
        (b"t,Event\n4,left\n9,stayed\n", {"failed": "left"}, units([4, 9], [4, inf])),
        (b"t,x\n4,a\n9,b\n", {"failed_before": "a"}, units([0, 9], [4, inf])),
        (
            b"t,x\n4,a\n5,\n9,b\n",
            {"censored": "b", "failed": "others"},
            units([4, 5, 9], [4, 5, inf]),
        ),
        (b"time\n4\n9+\n", {"failed_before": "all"}, units([0, 9], [4, inf])),
        (b"time\n4\nx\n9\n7\n", {"skip": "3,5-6"}, units([4, 9])),
        (
            b"# USGS\nsite_no\tpeak_va\tpeak_cd\n15s\t8s\t9s\n1\t35\t4,B\n1\t80\t6\n1\t90\t8\n",
            {},
            units([0, 80, 90], [35, 80, inf]),
        ),
        ("运行小时,状态\n4,失效\n9,正常\n".encode("gbk"), {}, units([4, 9], [4, inf])),
    ],
)
def test_these_are_read_without_a_question(content, options, expected):
    data = read(content, **options)
    assert (units_of(data), data.caveats) == (expected, ())


def test_each_meaning_of_a_status_has_an_option():
    columns = {"time": [1, 2, 3, 4], "code": list("abcd")}
    data = read(columns, failed="a", failed_before="b", censored="c", withdrawn="d")
    assert data.lower.tolist() == [1, 0, 3, 4]
    assert data.upper.tolist() == [1, 2, inf, inf]
    assert data.withdrawn.tolist() == [False, False, False, True]
    with pytest.raises(InputError, match="--failed and --withdrawn both list 'a'"):
        read(columns, failed="a", withdrawn="a")


def test_an_effect_can_use_the_other_columns_of_readouts():
    content = b"Temp,SS,168 h,500 h\n85,77,1,0\n125,80,2,4\n"
    data = read(content, time="headings", at_risk="SS", failures="all", covariates="Temp")
    assert (data.covariates["Temp"].values.tolist(), data.unit) == ([85] * 2 + [125] * 3, "hours")


def test_no_reading_contradicts_a_known_word():
    found = readings({"Hours": TIMES, "State": either("failed", ["censored", "zzz", "zzz"] * 4)})
    is_censored = np.arange(12) % 3 == 0
    assert len(found) > 1
    for each in found:
        assert not each.data.is_censored[FAILED].any()
        assert each.data.is_censored[is_censored & ~FAILED].all()


def test_a_faulty_cell_is_no_reason_to_take_another_column():
    columns = {"Hours": ["1o2", *TIMES[1:]], "State": STATUS, "Zz": METER}
    with pytest.raises(InputError, match=r"Row 2 .*delete the row\.$"):
        readings(columns)


def test_a_reading_keeps_what_the_user_gave_and_a_plain_table_has_one():
    content = table({"time": TIMES, "flag": FAILED * 1, "Lot": NAMES})
    best = readings(content, unit="km", ignore="Lot")[0]
    assert best.options[:4] == ["--unit", "km", "--ignore", "Lot"]
    assert [each.options for each in readings(content, **best.keywords)] == [best.options]
    with pytest.raises(InputError, match="Did you mean 'status'"):
        readings(content, staus="flag")


def test_a_stream_is_read_once_however_many_readings_are_tried():
    found = readings(io.BytesIO(b"time;flag\n1,250;1\n2,500;0\n"))
    assert {each.data.last_seen.min() for each in found} == {1250, 1.25}


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45292), (True, 43830)])
def test_date_serials_follow_the_workbook(from_1904, serial):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["Install date", "Failure date"], [serial, serial + 9], [serial]]
        ):
            sheet.write_row(number, 0, row)
    assert read(stream.getvalue(), as_of="2024-01-31").lower.tolist() == [9, 30]


def test_measurements_of_single_units_are_not_taken_for_counts():
    rng = np.random.default_rng(3)
    columns = {"time": rng.integers(5, 900, 60), "status": rng.integers(0, 2, 60)}
    columns |= {"age": rng.integers(40, 80, 60), "nodes": rng.geometric(0.6, 60)}
    assert not read(columns).caveats
