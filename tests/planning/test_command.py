"""The plan command: its words, its JSON, its figure and its refusals."""

import json
import re
import shlex

import pytest

import lifemix as lm
from lifemix.cli.app import run
from lifemix.rows.schemes import parse_scheme

GUESS = "--assume shape=2 --assume scale=100"
B10 = '--quantity "b_life(10)"'
LOAD = '--effect "life ~ log(v)" --given v=1'
SLOPE = '--assume "life:log(v)=-2"'
REQUIRE = '--require "reliability(20)>0.95"'
DOUBT = '--fix shape=2 --prior "scale=between(60,240)"'


@pytest.mark.parametrize(
    "options",
    [
        f"demonstration --fix shape=2 {REQUIRE} --units 9",
        f"assurance {DOUBT} {REQUIRE} --duration 30",
        f"precision {GUESS} {B10} --duration 80 --factor 1.5",
        f"accelerated {GUESS} {LOAD} {SLOPE} {B10} --highest v=5 --units 50 --duration 9",
        f"removals {GUESS} {B10} --units 14 --failures 12",
    ],
    ids=lambda options: options.split()[0],
)
def test_each_kind_prints_a_scheme_that_reads_back_and_draws_its_figure(options, tmp_path, capsys):
    words = ["plan", *shlex.split(options), "--reps", "20", "--seed", "1"]
    assert run([*words, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["simulated"]["reps"] == 20
    assert run([*words, "--plot", str(tmp_path / "plan.png")]) == 0
    text = capsys.readouterr().out
    scheme = parse_scheme(re.search(r'^Scheme  "(.*)"$', text, re.MULTILINE)[1])
    assert (str(scheme), scheme.n) == (record["scheme"], record["units"])
    assert all(len(line) <= 80 or line.startswith("Scheme") for line in text.splitlines())
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("precison", "Did you mean 'precision'"),
        (f"precision {GUESS} --factor 2", "--quantity .* --duration"),
        (f"precision --assume shape=2 {B10} --duration 9 --factor 2", "--assume scale=VALUE"),
        (f"precision --assume shape=2 --prior scale=flat {B10} --duration 9 --factor 2", "proper"),
        (f"precision {GUESS} --fix shape=2 {B10} --duration 9 --factor 2", "fixed and assumed"),
        (f"precision {GUESS} --prior shape=flat {B10} --duration 9 --factor 2", "Keep one"),
        (f"precision {GUESS} {B10} --duration 9 --factor 1.0001", "1,000,000 units.*--factor"),
        (f"precision {GUESS} {B10} --duration 9 --factor 0.5", "above 1"),
        (f"precision {GUESS} {B10} --duration nan --factor 2", "time above 0"),
        (f"precision {GUESS} {B10} --duration 9 --factor 1e6", "estimate nothing. Lower --factor"),
        (f"precision {GUESS} {B10} --duration 0.01 --units 9", "would estimate nothing"),
        (f"precision {GUESS} {B10} --duration 9 --factor 2 --levels 2", "for accelerated"),
        (f"precision {GUESS} {B10} --quantity mean_life --duration 9 --factor 2", "takes one"),
        (f"precision --fix shape=2 --fix scale=9 {B10} --duration 9 --factor 2", "--assume"),
        (
            f"precision {GUESS} {LOAD} {SLOPE} --at v=3 {B10} --duration 9 --factor 2",
            r"does not determine scale and life:log\(v\)",
        ),
        (
            "precision --model exponential+immortal --assume p1=0.05 --assume scale1=9 "
            f"{B10} --duration 9 --factor 2",
            "some units never fail",
        ),
        (
            "precision --model exponential+exponential --unlabelled --assume p1=0.5 "
            f"--assume scale1=9 --assume scale2=9 {B10} --duration 9 --factor 2",
            "label the failures",
        ),
        (f"demonstration {REQUIRE} --duration 30", "--fix shape=VALUE.*--duration 20"),
        (f"demonstration --fix shape=2 {REQUIRE}", "Add --duration"),
        (f"demonstration --fix shape=2 {REQUIRE} --duration 0.001", "1,000,000 units"),
        (f"demonstration --fix shape=2 {REQUIRE} --units 2 --failures 2", "at least 3 units"),
        ('demonstration --fix shape=2 --require "b_life(10)<9" --units 5', "direction"),
        (f"assurance {GUESS} {REQUIRE} --duration 30", "--prior"),
        (f'assurance {DOUBT} --require "b_life(10)>1e5" --duration 30', "no chance"),
        (f"accelerated {GUESS} {B10} --given v=1 --highest v=5 --units 9 --duration 9", "effects"),
        (
            f"accelerated {GUESS} {LOAD} {SLOPE} {B10} --highest v=0.5 --units 9 --duration 9",
            "does not accelerate",
        ),
        (
            f"accelerated {GUESS} {LOAD} {SLOPE} {B10} --highest w=5 --units 9 --duration 9",
            "column in --highest",
        ),
        (f"removals {GUESS} {B10} --units 9 --failures 10", "from 1 to 9"),
        (f"removals {GUESS} {B10} --units 9 --failures 1", "Raise --failures"),
        (f"running {REQUIRE}", "--from RUN"),
        ('demonstration --fix shape=2 --require "" --units 5', "needs a quantity, > or <"),
    ],
)
def test_an_impossible_request_says_what_to_change(options, message):
    with pytest.raises(lm.InputError, match=message):
        run(["plan", *shlex.split(options)])


def test_a_very_large_test_is_planned_but_not_simulated():
    asked = {"fixed": {"shape": 2}, "require": "reliability(10)>0.99999", "duration": 10}
    found = lm.plan("demonstration", **asked)
    assert (found.units, found.simulated) == (230_258, None)
    assert any("too many units" in note for note in found.notes)
    with pytest.raises(lm.InputError, match="Leave out --reps"):
        lm.plan("demonstration", reps=10, **asked)
