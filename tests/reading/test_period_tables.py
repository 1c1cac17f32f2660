"""Warranty and readout tables, and times that were rounded."""

import json
from dataclasses import replace
from math import inf

import pandas as pd
import pytest

from lifemix.errors import InputError
from lifemix.reading.read import read
from lifemix.rows.warranty import WarrantyTable, without_last_periods


def tallies(data):
    found = {}
    for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True):
        found[lower, upper] = found.get((lower, upper), 0) + count
    return found


RETURNS = {(0, 1): 3, (1, 2): 7, (2, 3): 5, (1, inf): 698, (2, inf): 796, (3, inf): 889}
CHARTS = {
    "months": "Month,Shipped,Dec,Jan,Feb\nNov,898,1,3,5\nDec,800,,0,4\nJan,700,,,2\n",
    "same month": "Month,Sold,Jan,Feb,Mar\nJan,898,1,3,5\nFeb,800,,0,4\nMar,700,,,2\n",
    "empty for none": "Lot,Units,2024-02,2024-03,2024-04\n2024-01,898,1,3,5\n2024-02,800,,,4\n"
    "2024-03,700,,,2\n",
    "zeros and totals": "Out,Volume,Q2 23,Q3 23,Q4 23,Total\nQ1 23,898,1,3,5,9\nQ2 23,800,0,0,4,4\n"
    "Q3 23,700,0,0,2,2\nTotal,2398,1,3,11,15\n",
    "dates": "Qty,From,01/11/2023,01/12/2023,01/01/2024\n898,01/10/2023,1,3,5\n"
    "800,01/11/2023,,0,4\n700,01/12/2023,,,2\n",
    "numbers": "Returns by period\n\nBuild,Size,2,3,4\n1,898,1,3,5\n2,800,-,0,4\n3,700,-,-,2\n",
    "serials": "Month,Size,45323,45352,45383\n45292,898,1,3,5\n45323,800,,0,4\n45352,700,,,2\n",
    "years": "Year,Made,2021,2022,2023\n2020,898,1,3,5\n2021,800,,0,4\n2022,700,,,2\n",
    "Finnish": "Erä;Kpl;helmi;maalis;huhti\ntammi;898;1;3;5\nhelmi;800;;0;4\nmaalis;700;;;2\n",
    "newest first": "Month,Shipped,Feb 24,Mar 24,Apr 24\nMar 24,700,,,2\nFeb 24,800,,0,4\n"
    "Jan 24,898,1,3,5\n",
    "newest, no years": "Month,Shipped,Feb,Mar,Apr\nMar,700,,,2\nFeb,800,,0,4\nJan,898,1,3,5\n",
    "no labels": "Shipped,Feb,Mar,Apr\n898,1,3,5\n800,,0,4\n700,,,2\n",
    "by age": "Lot,Sold,MIS 1,MIS 2,MIS 3\n2024-01,898,1,3,5\n2024-02,800,0,4,\n2024-03,700,2,,\n",
}


@pytest.mark.parametrize("form", CHARTS)
def test_every_form_of_warranty_table_gives_the_same_units(read_text, form):
    data = read_text(CHARTS[form])
    assert (tallies(data), data.caveats) == (RETURNS, ())
    assert sorted(data.warranty.in_service) == [698, 796, 889]


def test_a_warranty_table_keeps_what_a_forecast_needs():
    data = read((CHARTS["months"] + "Feb,650,,,\n").encode())
    table = data.warranty
    assert (table.shipments, table.ages) == (("Nov", "Dec", "Jan", "Feb"), (3, 2, 1, 0))
    assert (table.returned_by_period, table.coming(2)) == ((1, 3, 11), ("Mar", "Apr"))
    assert (tallies(data), data.unit) == (RETURNS, "months")
    assert read(CHARTS["dates"].encode()).warranty.coming(1) == ("2024-02",)


def test_a_frame_may_hold_the_shipments_in_its_index():
    months = pd.period_range("2024-01", periods=4, freq="M")
    frame = pd.DataFrame([[1, 3, 5], [None, 0, 4], [None, None, 2]], months[:3], months[1:])
    frame.insert(0, "shipped", [898, 800, 700])
    assert tallies(read(frame)) == RETURNS


def test_a_month_without_a_shipment_and_a_warranty_that_runs_out():
    gap = read(b"Month,Shipped,Feb,Mar,Apr\nJan,50,1,0,0\nMar,40,0,0,2\n")
    assert tallies(gap) == {(0, 1): 3, (3, inf): 49, (1, inf): 38}
    band = b"Month,Shipped,Feb,Mar,Apr,May\nJan,50,1,2,,\nFeb,50,,0,1,\nMar,50,,,3,0\nApr,50,,,,1\n"
    assert tallies(read(band)) == {(0, 1): 5, (1, 2): 3, (2, inf): 143, (1, inf): 49}


def test_a_misspelt_period_is_not_dropped_in_silence():
    data = read(b"Month,Shipped,Feb,Mar,Apirl\nJan,50,1,2,4\nFeb,90,,1,3\n")
    assert data.caveats[0].about == ("Apirl",)


def test_running_totals_are_warned_of_and_can_be_undone():
    chart = b"M,Sold,Feb,Mar,Apr,May\nJan,90,1,3,4,8\nFeb,90,,2,3,5\nMar,90,,,1,4\nApr,90,,,,2\n"
    assert "--cumulative-failures all" in read(chart).caveats[0].message
    assert read(chart, cumulative_failures="all").failed == 8 + 5 + 4 + 2
    assert not read(chart, cumulative_failures="none").caveats


READOUTS = {(0, 100): 4, (100, 250): 9, (500, 1000): 6, (1000, inf): 41}


@pytest.mark.parametrize(
    "text",
    [
        "Hours,At risk,Failures\n100,60,4\n250,56,9\n500,47,0\n1000,47,6\n",
        "Hours,Failures,Survivors\n100,4,56\n250,9,47\n500,,47\n1000,6,41\nTotal,19,\n",
        "Hours,Cumulative failures,At risk\n100,4,60\n250,13,56\n500,13,47\n1000,19,47\n",
        "Aika,Ehjät,Rikki\n100,56,4\n250,47,13\n500,47,13\n1000,41,19\n",
        "Readpoint,In,Rejects\n0,60,0\n100,60,4\n250,56,9\n500,47,0\n1000,47,6\n",
        "From,To,lx,dx\n0,100,60,4\n100,250,56,9\n250,500,47,0\n500,1000,47,6\n",
        "Hours,Still working\n0,60\n100,56\n250,47\n500,47\n1000,41\n",
    ],
)
def test_every_form_of_readout_table_gives_the_same_units(read_text, text):
    data = read_text(text)
    assert (tallies(data), data.caveats) == (READOUTS, ())


def test_units_that_leave_between_readouts_and_groups_that_start_again():
    data = read(b"Temp,Hours,At risk,Failed\n85,10,30,2\n85,20,25,3\n125,10,40,7\n125,20,33,9\n")
    assert tallies(data) == {(0, 10): 9, (10, 20): 12, (10, inf): 3, (20, inf): 46}
    assert data.count[data.withdrawn].tolist() == [3]


def test_one_sample_size_for_all_readouts_is_the_number_at_the_start():
    table = b"Hours,Failures,SS\n100,4,60\n250,9,60\n500,0,60\n1000,6,60\n"
    assert "--at-risk SS" in read(table).caveats[0].message
    assert tallies(read(table, time="Hours", failures="Failures", at_risk="SS")) == READOUTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Shipped,Feb,Mar\nJan,5,4,3\nFeb,9,,1\n", "Row 2 .*fewer than"),
        ("Month,Shipped,Feb,Mar,Apr\nJan,50,4,two,1\nFeb,90,,1,1\nMar,70,,,1\n", "Row 2 has 'two'"),
        ("Month,Shipped,Feb,Mar,Apr\nJan,50,1,1,1\nApr,90,2,1,1\n", "row 3 .*too early"),
        ("Month,Shipped,Feb,Mar,May\nJan,50,1,1,1\nFeb,90,,1,1\n", "even steps"),
        ("Hours,At risk,Failures\n10,20,5\n20,18,1\n30,17,2\n", "Row 2 .*too few"),
        ("Hours,At risk,Failures\n30,17,2\n20,18,1\n10,20,2\n", "in order"),
    ],
)
def test_impossible_tables_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text.encode())


@pytest.mark.parametrize(
    ("rounded", "failure"),
    [(None, (6, 8)), ("nearest", (6, 8)), ("up", (5, 7)), ("down", (7, 9)), ("no", (7, 7))],
)
def test_rounding_moves_failures_and_leaves_survivors(rounded, failure):
    data = read(["7", "9+"], resolution=2, rounded=rounded)
    assert (tallies(data), data.exact_times) == ({failure: 1, (9, inf): 1}, rounded == "no")


def test_rounding_without_a_step_or_in_a_table_of_periods():
    assert tallies(read([0, 3, 4], rounded="down")) == {(0, 1): 1, (3, 4): 1, (4, 5): 1}
    assert tallies(read(CHARTS["months"].encode(), rounded="no"))[2, 2] == 7
    for times, rounded, message in [
        ([6, 12], "up", "--resolution"),
        ([0, 1], "up", "--rounded down"),
        ([1], "sideways", "nearest, up, down or no"),
    ]:
        with pytest.raises(InputError, match=message):
            read(times, rounded=rounded)


DATED = (
    "Month,Shipped,2024-02,2024-03,2024-04\n2024-01,898,1,3,5\n2024-02,800,,0,4\n2024-03,700,,,2\n"
)
TO_MARCH = {(0, 1): 1, (1, 2): 3, (1, inf): 800, (2, inf): 894}


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        (DATED, "2024-03-31"),
        (DATED, "2024-04-15"),
        (DATED, "Mar 2024"),
        (CHARTS["by age"], "2024-03-31"),
        (CHARTS["months"], "2024-01-31"),
        (CHARTS["zeros and totals"], "2023-09-30"),
        (CHARTS["years"], "2023-06-30"),
        (CHARTS["numbers"], "3"),
    ],
)
def test_as_of_keeps_the_periods_that_had_ended(text, moment):
    assert tallies(read(text.encode(), as_of=moment)) == TO_MARCH


def test_a_table_is_cut_with_its_covariates_and_after_saving():
    data = read(DATED.encode(), covariates="Month")
    saved = WarrantyTable.from_dict(json.loads(json.dumps(data.warranty.to_dict())))
    cut = without_last_periods(replace(data, warranty=saved), 1)
    assert (tallies(cut), cut.warranty.ages) == (TO_MARCH, (2, 1, 0))
    assert cut.covariates["Month"].shown() == ["2024-01"] * 3 + ["2024-02"]
    assert "'Month'" not in " ".join(data.notes)
    with pytest.raises(InputError, match="No period"):
        read(DATED.encode(), as_of="2024-02-01")


def test_shipments_and_start_dates_give_a_calendar_that_effects_can_name():
    chart = read(CHARTS["numbers"].encode(), covariates="shipment")
    assert (chart.calendar.starts.tolist(), chart.calendar.column) == ([0, 1, 2], "shipment")
    assert chart.covariates["shipment"].levels == ("1", "2", "3")
    columns = {"installed": ["2024-01-11", "2024-03-01"], "failed": ["2024-02-01", "2024-03-05"]}
    dated = read(columns, covariates="start_month")
    assert dated.covariates["start_month"].shown() == ["2024-01", "2024-03"]
    assert dated.calendar.starts.tolist() == [10, 60]
    assert dated.calendar.edges.tolist() == [0, 31, 60, 91]


@pytest.mark.parametrize("word", ["headings", "Headings"])
def test_numbers_as_headings_are_readouts_however_the_option_is_capitalised(read_text, word):
    data = read_text("0,168,500\n50,48,45\n60,57,51\n", time=word, remaining="all")
    assert (data.units, data.failed) == (50 + 60, 5 + 9)


def test_no_count_beside_cumulative_failures_is_dropped(read_text):
    text = "hours,cum,n\n100,2,1\n200,5,0\n300,9,40\n"
    data = read_text(text, cumulative_failures="cum", survivors="n")
    failed = {(0, 100): 2, (100, 200): 3, (200, 300): 4}
    assert tallies(data) == failed | {(100, inf): 1, (300, inf): 40}
    with pytest.raises(InputError, match="counted both"):
        read_text(text, cumulative_failures="cum", count="n")
    data = read_text("hours,cum,n\n100,2,50\n200,5,50\n300,9,50\n", cumulative_failures="cum")
    assert [caveat.about for caveat in data.caveats] == [("n",)]


@pytest.mark.parametrize("heading", ["Month ", "MIS ", ""])
@pytest.mark.parametrize("lots", ["2024-01 2024-04 2024-07", "2024Q1 2024Q2 2024Q3"])
def test_quarterly_shipments_are_three_months_apart_in_a_table_by_age(read_text, heading, lots):
    rows = ["1000,1,2,1,0,2,1,3", "1100,2,1,0,3,,,", "900,1,,,,,,"]
    lines = [f"{lot},{row}" for lot, row in zip(lots.split(), rows, strict=True)]
    text = "\n".join(["Lot,Shipped," + ",".join(f"{heading}{n}" for n in range(1, 8)), *lines])
    assert read_text(text).warranty.ages == (7, 4, 1)
    if "Q" not in lots:
        assert read_text(text, as_of="2024-06-30").warranty.ages == (5, 2)


@pytest.mark.parametrize(
    ("form", "periods"),
    [("by age", [1, 2, 3]), ("empty for none", pd.date_range("2024-02", periods=3, freq="MS"))],
)
def test_a_data_frame_may_have_numbers_or_dates_for_headings(tmp_path, form, periods):
    (path := tmp_path / "chart.csv").write_text(CHARTS[form])
    frame = pd.read_csv(path)
    frame.columns = [*frame.columns[:2], *periods]
    assert tallies(read(frame)) == RETURNS


@pytest.mark.parametrize(
    "layout",
    [
        {"time": "all"},
        {"time": "headings", "at_risk": "size"},
        {"shipment": "lot", "time": "100 h", "at_risk": "size", "failures": "200 h"},
    ],
)
def test_a_column_that_the_layout_cannot_use_is_refused(read_text, layout):
    with pytest.raises(InputError, match="--entry cannot be used with"):
        read_text("lot,size,100 h,200 h,age\n1,50,1,2,7\n2,60,2,3,9\n", entry="age", **layout)


def test_monthly_shipments_with_ages_in_years_are_as_old_as_their_cells_show(read_text):
    rows = (f"{2021 + n // 12}-{n % 12 + 1:02},500,2,{1 if n < 6 else ''}" for n in range(18))
    data = read_text("\n".join(["Lot,Sold,Year 1,Year 2", *rows]))
    assert data.warranty.ages == (2,) * 6 + (1,) * 12


def test_count_chooses_the_sizes_of_a_warranty_table(read_text):
    text = "Lot,Built,Sold,Feb,Mar,Apr\nJan,950,898,1,3,5\nFeb,900,800,,0,4\nMar,990,700,,,2\n"
    assert tallies(read_text(text, count="Sold")) == RETURNS


MONTHLY = [f"2024-{month:02}" for month in range(1, 10)]
WEEKLY = [str(day.date()) for day in pd.date_range("2024-01-01", periods=9, freq="7D")]


def by_age(lots, ages, heading, is_long=False, later="", none=0):
    """Lots of 100, with a return in period 1 and, for the first two lots, in every period."""
    width = max(ages)
    rows = [[1] + [1 if i < 2 else none] * (age - 1) for i, age in enumerate(ages)]
    rows = [row + [later] * (width - len(row)) for row in rows]
    if is_long:
        cells = [
            (lot, *each) for lot, row in zip(lots, rows, strict=True) for each in enumerate(row, 1)
        ]
        lines = [f"{lot},{age},100,{count}" for lot, age, count in cells if count != ""]
        text = "\n".join([f"Lot,{heading or 'Age'},Sold,Back", *lines])
        return read(text.encode(), shipment=1, time=2, at_risk=3, failures=4)
    lines = [",".join(map(str, [lot, 100, *row])) for lot, row in zip(lots, rows, strict=True)]
    headings = ",".join(f"{heading} {n}" for n in range(1, width + 1))
    return read("\n".join([f"Lot,Sold,{headings}", *lines]).encode())


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(
    ("lots", "ages", "heading"),
    [
        (MONTHLY, (3, 3, 2, 2, 2, 1, 1, 1), "Quarter"),
        (MONTHLY, (3, 3, 2, 2, 2, 1, 1, 1), ""),
        (WEEKLY, (3, 3, 3, 2, 2, 2, 2, 1, 1), "Month"),
        ([f"Week {n}" for n in range(1, 10)], (3, 3, 3, 2, 2, 2, 2, 1, 1), "Month"),
        (MONTHLY, (13, 9, 5), "Week"),
        (["2021", "2022", "2023"], (27, 15, 3), "Month"),
    ],
)
def test_shipments_that_are_not_one_column_apart_keep_their_ages(lots, ages, heading, is_long):
    data = by_age(lots[: len(ages)], ages, heading, is_long)
    assert data.warranty.ages == ages
    assert (data.units, data.failed) == (100 * len(ages), sum(ages[:2]) + len(ages) - 2)
    assert without_last_periods(data, 1).warranty.ages == tuple(age - 1 for age in ages)


def test_ages_that_neither_the_dates_nor_the_cells_give_are_refused():
    lots, ages = MONTHLY[:8], (3, 3, 2, 2, 2, 1, 1, 1)
    with pytest.raises(InputError, match="leave later periods empty"):
        by_age(lots, ages, "Quarter", later=0)
    with pytest.raises(InputError, match="a row for every period"):
        by_age(lots, ages, "Quarter", is_long=True, none="")
    complete = "Lot,Sold,Year 1,Year 2\n2020-01,50,1,1\n2020-02,60,2,0\n2020-03,70,1,0\n"
    with pytest.raises(InputError, match="add an empty column"):
        read(complete.encode())
    extended = complete.replace("\n", ",\n").replace("Year 2,", "Year 2,Year 3")
    assert read(extended.encode()).warranty.ages == (2, 2, 2)
    with pytest.raises(InputError, match="--as-of cannot cut"):
        read(extended.encode(), as_of="2021-06-30")


def test_quarterly_shipments_with_bare_ages_that_fit_quarters_stay_a_column_apart():
    data = by_age(["2024Q1", "2024Q2"], (3, 2), "")
    assert [each.start for each in data.warranty.history] == [0, 1]


@pytest.mark.parametrize(("first", "count"), [("2024-01-01", 3), ("2024-01-15", 14)])
def test_dates_four_weeks_apart_are_not_months(first, count):
    days = [str(day.date()) for day in pd.date_range(first, periods=count + 2, freq="28D")]
    lots, ages = days[:count], tuple(range(count, 0, -1))
    rows = [f"{lot},100" + "," * n + ",1" * (count - n) for n, lot in enumerate(lots)]
    data = read("\n".join(["Lot,Sold," + ",".join(days[1:-1]), *rows]).encode())
    assert (data.warranty.ages, data.unit) == (ages, "periods")
    weeks = tuple(4 * age for age in ages)
    assert by_age(lots, weeks, "Week", later=0).warranty.ages == weeks


def test_first_mondays_are_months():
    text = CHARTS["same month"].replace("Jan", "2024-02-05").replace("Feb", "2024-03-04")
    data = read(text.replace("Mar", "2024-04-01").encode())
    assert (tallies(data), data.unit) == (RETURNS, "months")


def test_a_resolution_is_never_dropped_in_silence():
    assert "--resolution is not used" in read([7, 9], resolution=2, rounded="no").notes[-1]
    table = b"age at inspection,status\n10,F\n20,S\n30,F\n"
    assert "--rounded nearest" in read(table, resolution=2).caveats[0].message


def test_a_count_that_repeats_the_units_at_risk_is_harmless(read_text):
    text = "hours,at risk,failures,n\n100,50,2,50\n200,48,3,50\n300,45,4,50\n"
    data = read_text(text, at_risk="at risk", count="n")
    assert (data.units, data.failed) == (50, 9)


def test_monthly_shipments_start_in_the_calendar_quarter_that_their_cells_show():
    text = "Lot,Sold,Q1,Q2,Q3\nFeb,50,1,2,0\nMar,50,0,1,1\nApr,50,,1,2\nJul,50,,,1\n"
    assert read(text.encode()).warranty.ages == (3, 3, 2, 1)
    with pytest.raises(InputError, match="leave earlier periods empty"):
        read(text.replace(",,,", ",0,0,").replace(",,", ",0,").encode())
