"""The commands that read no data, and the help of them all."""

import math
import re
import shlex
from pathlib import Path

import pytest

import lifemix as lm
from lifemix.cli.app import COMMAND

COMMANDS = COMMAND.commands
LOMAX = "--model lomax --fix alpha=3 --fix theta=0.5"
QUESTIONS = {
    "order": "1,5",
    "of": "10",
    "remaining": "2",
    "reliability": "1.50",
    "hazard": "1",
    "b_life": "10",
    "return_level": "20",
    "mean_residual_life": "1",
    "failures_within": "2",
    "burn_in": "1",
    "level": "0.9",
}


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_fits_80_columns_and_its_examples_parse(lifemix, name):
    ran = lifemix(f"{name} --help")
    assert (ran.status, ran.err) == (0, "")
    assert max(map(len, ran.out.splitlines())) <= 80
    examples = re.findall(r"^  lifemix (?!.*--help)(.*?)(?: > .*)?$", ran.out, re.MULTILINE)
    assert examples
    for command, *words in map(shlex.split, examples):
        COMMANDS[command].make_context(command, words)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_manual_lists_every_option(name):
    pages = (Path(__file__).parents[2] / "docs" / "reference").glob("*.md")
    manual = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("--")}
    assert "--json" in flags
    assert flags <= set(re.findall(r"--[a-z-]+", manual))


def test_no_arguments_a_wrong_command_and_the_version(lifemix):
    assert lifemix("").out == lifemix("-h").out
    assert lifemix("help fit").out == lifemix("fit --help").out
    assert "'predict'" in lifemix("predikt").message
    assert lifemix("--version").out == f"lifemix {lm.__version__}\n"


def test_predict_shows_every_answer_of_the_call(lifemix, saved):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in QUESTIONS.items())
    found = lifemix(f"predict {saved} {flags} --membership --json").json
    assert found == lm.predict(saved, **QUESTIONS, membership=True)
    text = lifemix(f"predict {saved} {flags} --membership").out
    for name in QUESTIONS.keys() - {"of", "level", "burn_in"}:
        for typed, answer in found[name].items():
            assert re.search(rf"{typed}[ *]+{answer['estimate']:#.4g} ", text), name
    assert "90% low" in text
    assert max(map(len, text.splitlines())) <= 80


def test_predict_refuses_a_folder_without_a_fit(lifemix):
    assert "nowhere" in lifemix("predict nowhere").message


def test_describe_gives_the_lomax_moments(lifemix):
    found = lifemix(f"describe {LOMAX} --at 2 --json").json
    assert (found["mean"], found["sd"]) == pytest.approx((1, math.sqrt(3)))
    assert found["at"][0]["reliability"] == pytest.approx(1 / 8)
    assert found == lm.describe("lomax", {"alpha": 3, "theta": 0.5}, at=2)
    assert "1.7321" in lifemix(f"describe {LOMAX}").out


def test_describe_names_what_is_missing(lifemix):
    assert "--fix theta=VALUE" in lifemix("describe --model lomax --fix alpha=3").message
    assert "--model" in lifemix("describe").message


def test_a_plot_is_never_overwritten_unasked(lifemix):
    Path("a.png").write_text("mine")
    assert "--overwrite" in lifemix(f"describe {LOMAX} --plot a.png").message
    assert Path("a.png").read_text() == "mine"
    Path("b.png").mkdir()
    assert "is a folder" in lifemix(f"describe {LOMAX} --plot b.png --overwrite").message
    assert "no folder" in lifemix(f"describe {LOMAX} --plot c/a.png").message
    assert lifemix(f"describe {LOMAX} --plot a.png --overwrite").status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_writes_what_fit_reads_and_says_how_to_repeat_it(lifemix):
    line = (
        "simulate --model exponential+exponential --fix p1=0.3 --fix scale1=1 --fix scale2=5 "
        "--scheme 'progressive(removals=[3,0,0,0,0,0,0,2])'"
    )
    first = lifemix(line)
    seed = re.search(r"seed\s+(\d+)", first.err)[1]
    assert lifemix(f"{line} --seed {seed}").out == first.out
    Path("test.csv").write_text(first.out)
    data = lm.read("test.csv")
    assert (data.failed, data.censored, data.in_service.sum()) == (8, 5, 0)
    rows = lifemix(f"{line} --seed {seed} --json").json["rows"]
    assert [row["time"] for row in rows] == data.lower.tolist()
    assert "component" not in lifemix(f"{line} --unlabelled").out


def test_study_writes_its_files_and_prints_its_rows(lifemix):
    Path("s.toml").write_text(
        'model = "exponential"\nschemes = ["type2(n=20,R=10)"]\nmethods = ["mle"]\n'
        "reps = 5000\nseed = 1\n[truths.a]\nscale = 2.0\n"
    )
    line = "study s.toml --out s --reps 200 --jobs 1"
    (mean,) = (r for r in lifemix(f"{line} --json").json["results"] if r["statistic"] == "mean")
    assert mean["reps_used"] == 200
    assert abs(mean["value"] - 2) < 4 * 2 / math.sqrt(10 * 200)  # the MLE is unbiased
    assert {"results.csv", "tables.md"} <= {path.name for path in Path("s").iterdir()}
    assert "scale" in lifemix(line).out


@pytest.mark.parametrize("name", ["datasets", "families"])
def test_a_listing_names_what_the_call_returns(lifemix, name):
    names = [each.name for each in getattr(lm, name)()]
    assert [each["name"] for each in lifemix(f"{name} --json").json[name]] == names
    text = lifemix(name).out
    assert all(f"{each}: " in text for each in names)
    assert max(map(len, text.splitlines())) <= 80
