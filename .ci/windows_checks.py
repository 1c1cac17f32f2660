"""The command as a Windows user meets it. `.ci/windows` runs these tests under Wine."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.words import command_line

COMMAND = [sys.executable, "-m", "lifemix"]
STUDY = """
model = "exponential"
schemes = ["type2(n=20,R=10)"]
methods = ["mle", "exact"]
reps = 600
seed = 1

[truths.a]
scale = 3.0
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    assert sys.platform == "win32"
    folder = tmp_path / "Prüfung 1"
    folder.mkdir()
    monkeypatch.chdir(folder)


def in_cmd(*arguments):
    """Type the arguments into cmd.exe, quoted as lifemix prints them, and give the output."""
    line = command_line([*COMMAND, *arguments])
    done = subprocess.run(line, shell=True, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_fit_with_its_report_and_a_prediction():
    arguments = ["windshield", "--model", "weibull+weibull", "--seed", "1", "--out", "my run"]
    fit = json.loads(in_cmd("fit", *arguments, "--quantity", "b_life(10)", "--json"))
    assert not [note for note in fit["notes"] if "slower" in note]  # the fast path was taken
    assert "not_converged" not in [each["code"] for each in fit["warnings"]]
    assert fit["parameters"]["scale2"]["median"] == pytest.approx(3.46, abs=0.15)
    assert "data:image/svg" in Path("my run/report.html").read_text(encoding="utf-8")
    answer = json.loads(in_cmd("predict", "my run", "--b-life", "10", "--json"))["b_life"]["10"]
    assert answer["eti"] == pytest.approx(fit["quantities"]["b_life(10)"]["intervals"]["eti"], 0.02)


def test_a_comparison_in_threads_with_a_quoted_effect_and_utf8_output():
    rng = np.random.default_rng(1)
    loads = np.repeat([1, 2, 4], 30)
    rows = [f"{100 * rng.weibull(3) / load},{load}" for load in loads]
    Path("lives & loads.csv").write_text("\n".join(["time,load", *rows]), encoding="utf-8")
    models = ["--model", "weibull", "--model", "exponential"]
    options = ["--effect", "life ~ log(load)", "--unit", "小时", "--seed", "1"]
    printed = in_cmd("compare", "lives & loads.csv", *models, *options)
    assert "小时" in printed
    assert printed.index("weibull") < printed.index("exponential")


def test_maximum_likelihood_agrees_with_scipy():
    fit = lm.fit("carbon_fibre", "weibull", "mle")
    shape, _, scale = stats.weibull_min.fit(fit.data.lower.repeat(fit.data.count), floc=0)
    assert [each.estimate for each in fit.parameters.values()] == pytest.approx(
        [shape, scale], rel=1e-4
    )


def test_a_file_that_is_held_open_does_not_cost_the_fit():
    lm.fit("carbon_fibre", "exponential", "mle").save("run", report=False)
    fit = lm.fit("carbon_fibre", "weibull", "mle")
    with open("run/summary.csv", "rb"), pytest.raises(lm.InputError, match="saved in") as refusal:
        fit.save("run", overwrite=True, report=False)  # as Excel does, Python forbids a rename
    assert lm.load("run").model.formula == "exponential"
    (other,) = (path for path in Path().iterdir() if path.name != "run")
    assert other.name in str(refusal.value)
    assert lm.load(other).to_dict() == fit.to_dict()


def test_a_study_in_worker_processes():
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    in_cmd("study", "study.toml", "--out", "study", "--jobs", "2")
    with open("study/results.csv", encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "mle"]
    (mse,) = (float(row["value"]) for row in rows if row["statistic"] == "mse")
    assert mse == pytest.approx(3.0**2 / 10, rel=0.2)  # three Monte Carlo standard errors
