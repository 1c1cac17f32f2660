"""`lifemix read`, and the choice of a reading on a terminal."""

import io
import json
import sys

import pytest

from lifemix.cli import main, reading
from lifemix.reading.read import read

FLAGGED = "Lot,Hours,flag\n=a,12,1\nb,130,1\n=a,200,0\n"
DOUBTED = "Hours,Tila\n12,rikki\n130,rikki\n200,ehjä\n90,ehjä\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_on(text, *arguments, typed=None):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        monkeypatch.setattr(reading, "_is_interactive", lambda: typed is not None)
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        status = main([arguments[0], "data.csv", *arguments[1:]])
        return status, *capsys.readouterr()

    return run_on


def test_the_options_of_each_reading_give_its_counts(run):
    status, out, _ = run(FLAGGED, "read", "--json")
    record = json.loads(out)
    assert (status, [each["role"] for each in record["columns"]]) == (0, [None, "times", "status"])
    assert {each["failed"] for each in record["readings"]} == {1, 2, 3}
    for each in record["readings"]:
        again = json.loads(run(FLAGGED, "read", "--json", *each["options"])[1])
        (only,) = again["readings"]
        assert (again["doubts"], only["summary"]) == ([], each["summary"])


def test_the_clean_table_reads_back_without_options(run):
    assert run(FLAGGED, "read", "--out", "clean.csv")[0] == 2
    assert run(FLAGGED, "read", "--out", "clean.csv", "--reading", "1")[0] == 0
    data = read("clean.csv", covariates="Lot")
    assert (data.failed, data.covariates["Lot"].shown()) == (2, ["=a", "b", "=a"])
    assert "--overwrite" in run(FLAGGED, "read", "--out", "data.csv", "--reading", "1")[2]


@pytest.mark.parametrize(
    ("text", "typed", "failed", "options"),
    [
        (FLAGGED, "0\nx\n1\n", 2, "--status flag --failed 1"),
        (DOUBTED, "2\n", 2, "--status Tila"),
        (DOUBTED, "\n", 4, "--ignore Tila"),
    ],
)
def test_on_a_terminal_the_user_picks_by_number(run, text, typed, failed, options):
    status, out, err = run(text, "fit", "--model", "exponential", "--method", "mle", typed=typed)
    assert (status, f"{failed} failed" in out, "unused_column" in err) == (0, True, False)
    assert f"Next time, add: {options}" in err


@pytest.mark.parametrize("typed", [None, ""])
def test_without_an_answer_an_ambiguous_file_is_refused(run, typed):
    status, out, err = run(FLAGGED, "fit", typed=typed)
    assert (status, out, "--status flag --failed 1" in err) == (2, "", True)
