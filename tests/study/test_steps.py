"""Studies and simulated tests under stresses that change."""

import pytest

import lifemix as lm
from lifemix.cli.app import run
from tests.study.running import run_study

STEPS = "start,load\n0,1\n40,2\n60,4\n"
STUDY = """
model = "weibull"
effects = ["life ~ log(load)"]
reference = { load = 2 }
steps = "steps.csv"
schemes = ["type1(n=400,T=70)"]
methods = ["mle"]
intervals = ["wald"]
quantities = ["b_life(10)"]
given = { load = 1 }
reps = 100
[truths.a]
shape = 2.0
scale = 40.0
"life:log(load)" = -1.5
"""


@pytest.mark.parametrize("ramp", ["false", "true"])
def test_a_stepped_study_recovers_the_truth_and_notices_other_steps(tmp_path, ramp):
    (tmp_path / "steps.csv").write_text(STEPS)
    (file := tmp_path / "study.toml").write_text(f"ramp = {ramp}\n{STUDY}")
    rows = run_study(file, tmp_path / "out", jobs=1).rows
    for statistic, expected in (("bias", 0.0), ("coverage", 0.95)):
        found = [row for row in rows if row["statistic"] == statistic]
        assert len(found) == 4
        assert all(abs(row["value"] - expected) < 4 * row["mcse"] for row in found)
    assert run_study(file, tmp_path / "out", jobs=1).resumed == 1
    (tmp_path / "steps.csv").write_text(STEPS.replace("40", "41"))
    with pytest.raises(lm.InputError, match="other steps"):
        run_study(file, tmp_path / "out", jobs=1)


def test_the_command_simulates_under_steps(tmp_path, capsys):
    (steps := tmp_path / "steps.csv").write_text("start,load\n0,1\n1,1000\n")
    model = ["--model", "exponential", "--fix", "scale=1e6", "--effect", "life ~ log(load)"]
    model += ["--fix", "life:log(load)=-3", "--reference", "load=1"]
    run(["simulate", *model, "--scheme", "type1(n=20,T=2)", "--steps", str(steps), "--seed", "1"])
    times = [float(line.split(",")[0]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(times) == 20
    assert all(1 < time < 1.02 for time in times)
