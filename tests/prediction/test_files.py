"""Answers as a DataFrame, in a notebook, and in files."""

import csv
import doctest
import json
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import lifemix as lm
from lifemix.distributions.distribution import Distribution
from lifemix.errors import InputError
from lifemix.prediction import Prediction, band
from lifemix.prediction.predicting import keywords
from lifemix.report.answers import findings
from lifemix.report.terminal.prediction import prediction_text
from tests.known_fits import known_fit, rows
from tests.prediction.test_returns import ROWS, TABLE

NAMES = ('=HYPERLINK("x")', "{=<b>é</b>}", "http://c.example")


def named_fit():
    data = replace(ROWS, warranty=replace(TABLE, shipments=NAMES))
    return lm.Fit.of(known_fit("weibull", data, shape=[1.2, 1.8], scale=12.0))


def test_the_frame_has_a_row_for_each_answer():
    found = named_fit().predict(b_life=[1, 90], order=1, of=5, replace="1,9", bound=0.9)
    frame = found.to_frame().set_index(["question", "at"])
    assert list(frame.index) == [
        ("b_life", "1"),
        ("b_life", "90"),
        ("order", "1"),
        ("replacement", "1,9"),
    ]
    row, answer = frame.loc["b_life", "90"], found["b_life"]["90"]
    assert [row.low, row.high, row.lower] == [*answer["eti"], answer["lower"]]
    assert row.warnings == "extrapolated"
    assert frame.loc["order", "1"].hdi_high == found["order"]["1"]["hdi"][1]
    assert frame.loc["replacement", "1,9"].age == found["replacement"]["age"]
    assert pickle.loads(pickle.dumps(found)) == json.loads(json.dumps(found))


def test_membership_has_a_row_for_each_component():
    fit = known_fit("exponential+immortal", rows([5.0], [10.0]), p1=0.5, scale1=10.0)
    frame = lm.Fit.of(fit).predict(membership=True).to_frame()
    assert frame["estimate"].tolist() == pytest.approx([1, 0, 1 / (1 + np.e), 1 / (1 + 1 / np.e)])


def test_a_csv_file_holds_the_numbers_and_no_formula(tmp_path):
    found = named_fit().predict(returns=1, out=tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    assert [line["at"] for line in lines] == ["'+1", "'+1", f"'{NAMES[0]}", *NAMES[1:]]
    assert float(lines[0]["estimate"]) == found["returns"]["+1"]["estimate"]


def test_a_workbook_holds_text_as_text(tmp_path):
    from openpyxl import load_workbook

    found = named_fit().predict(returns=1, out=tmp_path / "a.xlsx")
    book = load_workbook(tmp_path / "a.xlsx")
    cells = [row[1] for row in book["Answers"].iter_rows(min_row=4)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    assert book["Answers"]["C2"].value == pytest.approx(found["returns"]["+1"]["estimate"])
    assert found["warnings"][0]["message"] in [cell.value for cell in book["Notes"]["B"]]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as file:
        assert b"hyperlink" not in file.read("xl/worksheets/sheet1.xml")


def test_a_notebook_shows_names_as_text():
    page = named_fit().predict(returns=1)._repr_html_()
    assert "<td>{=&lt;b&gt;é&lt;/b&gt;}" in page


@pytest.mark.parametrize(
    ("name", "message"), [("a.txt", ".xlsx"), ("none/a.csv", "no folder"), ("old.csv", "exists")]
)
def test_a_file_that_cannot_be_written_is_refused(tmp_path, name, message):
    (tmp_path / "old.csv").write_text("kept")
    with pytest.raises(InputError, match=message):
        named_fit().predict(out=tmp_path / name)
    assert (tmp_path / "old.csv").read_text() == "kept"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("formula", ["weibull*lognormal", "weibull+lognormal", "weibull+immortal"])
def test_every_question_can_be_shown_in_every_way(formula):
    data = rows([5.0, 9.0], [3.0, 30.0], count=[1, 1, 3, 4], withdrawn=[False, False, True, False])
    parameters = {"p1": 0.3, "shape1": [0.6, 1.0, 4.0], "scale1": 50.0, "mu2": 4.0, "sigma2": 0.3}
    fit = known_fit(formula, data, **parameters)
    fit = lm.Fit.of(replace(fit, alternatives=(known_fit("exponential", data, scale=40.0),)))
    apart = {"given", "steps", "ramp", "against", "acceleration", "backtest", "membership", "stage"}
    asked = dict.fromkeys(set(keywords()) - apart, 2)
    asked |= {
        "bound": 0.9,
        "level": 0.8,
        "service": 0.9,
        "replace": "1,9",
        "require": "mean_life>9",
    }
    asked |= {"without": None if "immortal" in formula else 1}
    found = fit.predict(**asked)
    json.dumps(found, allow_nan=False)
    assert len(found.to_frame()) == len(found.answers)
    assert max(map(len, prediction_text(found).splitlines())) <= 80
    assert all(each.answer.endswith(".") for each in findings(found))


@pytest.mark.parametrize("call", [Prediction.to_frame, band, Distribution])
def test_the_example_gives_what_it_shows(call):
    example = doctest.DocTestParser().get_doctest(call.__doc__, {"band": band}, "", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 3)


def test_a_fit_answers_its_requirements():
    fit = lm.fit("windshield", "weibull", "mle", seed=1, require="b_life(10)>1.2")
    expected = fit.predict(require="b_life(10)>1.2")["requirements"]
    assert fit.to_dict()["requirements"] == expected
    assert f"{expected['b_life(10)>1.2']['probability']:.3f}" in repr(fit)
    (finding,) = findings(fit.requirements)
    assert finding.answer.startswith("Probably.")
    assert "adequate" not in finding.answer
