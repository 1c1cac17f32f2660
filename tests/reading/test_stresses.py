import io
import pickle

import numpy as np
import pytest

from lifemix.errors import InputError
from lifemix.reading import assemble
from lifemix.reading.read import read
from lifemix.rows.write import to_csv

TEST = b"""Hours,State,Oven Temp (K),Line,Age,Lot
120,F,400,west,3,7
0,S,410,East,4,8
300,S,,=east,5,8B
450,F,420,West,6,7
Total,,,,,
"""
ASKED = ["oven_temp", "LINE", "age", "lot"]


def shown(data):
    return {name: (list(c.shown()), c.unit) for name, c in data.covariates.items()}


def test_covariates_keep_their_rows_and_the_names_asked_for():
    np.testing.assert_equal(
        shown(read(TEST, covariates=ASKED)),
        {
            "oven_temp": ([400, np.nan, 420], "K"),
            "LINE": (["west", "=east", "west"], None),
            "age": ([3, 5, 6], None),
            "lot": (["7", "8B", "7"], None),
        },
    )


@pytest.mark.parametrize("held", [0, 1000])
def test_a_column_can_be_fetched_later(tmp_path, monkeypatch, held):
    monkeypatch.setattr(assemble, "_CELLS_HELD", held)
    (path := tmp_path / "test.csv").write_bytes(TEST)
    data = pickle.loads(pickle.dumps(read(path, time="Hours")))
    np.testing.assert_equal(
        shown(read(data, covariates=ASKED)), shown(read(TEST, covariates=ASKED))
    )
    with pytest.raises(InputError, match="times were read from column 'Hours'"):
        read(data, covariates="hours")


def test_a_stray_word_among_numbers_names_its_row():
    with pytest.raises(InputError, match="Row 3 has 'hot'"):
        read(b"time,temp\n1,20\n2,hot\n3,40\n", covariates="temp")


def test_a_unit_may_follow_the_name_or_each_number():
    data = read(b"time,temp_K,load\n1,300,5 kN\n2,310,7 kN\n", covariates=["temp", "load"])
    assert shown(data) == {"temp": ([300, 310], "K"), "load": ([5, 7], "kN")}


def test_covariates_and_truncation_read_back():
    data = read(TEST, covariates=ASKED)
    to_csv(data, file := io.StringIO())
    np.testing.assert_equal(shown(read(file.getvalue().encode(), covariates=ASKED)), shown(data))
    to_csv(read(b"time,right_truncation\n3,9\n4,\n"), file := io.StringIO())
    assert read(file.getvalue().encode()).horizon.tolist() == [9, np.inf]


def test_data_with_stress_profiles_can_be_sent_to_another_process():
    steps = {"start": [0, 10], "volts": [1, 2], "load": [5, 7]}
    data = read({"time": [5, 12, 20]}, steps=steps, covariates="volts")
    copy = pickle.loads(pickle.dumps(data)).with_covariates(["load"])
    assert copy.covariates["load"].final(copy.lower).values.tolist() == [5, 7, 7]


def test_columns_that_differ_only_in_brackets_are_told_apart_when_data_are_read_again():
    text = b"hours,status,Load (min),Load (max)\n24,F,10,50\n48,S,20,68\n"
    again = read(read(text, covariates="Load (min)"), covariates="Load (max)")
    assert again.covariates["Load (max)"].values.tolist() == [50, 68]
    data = read(b"time,Mark (first look),Mark (last look)\n5,x,p\n9,y,p\n14,x,q\n22,y,q\n31,x,q\n")
    assert len(data.caveats) == 2
    for option in ("covariates", "ignore"):
        assert [c.about for c in read(data, **{option: "mark (first look)"}).caveats] == [
            ("Mark (last look)",)
        ]


def test_a_letter_that_only_some_cells_have_is_not_a_unit():
    line = read(b"time,line\n5,1A\n9,2A\n4,1A\n3,1\n", covariates="line").covariates["line"]
    assert line.shown() == ["1A", "2A", "1A", "1"]


@pytest.mark.parametrize(("name", "unit"), [("temp", "C"), ("volts", "V"), ("current", "A")])
def test_a_unit_may_be_missing_from_some_cells(name, unit):
    data = read(
        f"time,{name}\n5,85{unit}\n9,125{unit}\n4,85{unit}\n3,125\n".encode(), covariates=name
    )
    assert data.covariates[name].values.tolist() == [85, 125, 85, 125]
