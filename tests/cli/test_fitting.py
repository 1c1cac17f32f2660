import io
import math
import re
import shlex
from pathlib import Path

import pytest

import lifemix as lm

MLE = "--model exponential --method mle"
PAPER = "hybrid_example --model icicr_type2_hybrid"


def test_text_shows_what_was_read_and_the_estimate(lifemix, small):
    ran = lifemix(f"fit {small} {MLE}")
    assert ran.status == 0
    assert "4 units: 3 failed, 1 censored" in ran.out
    assert re.search(r"scale +40\.000 +23\.094", ran.out)


def test_json_is_alone_on_stdout_and_the_counts_are_still_echoed(lifemix, small):
    ran = lifemix(f"fit {small} {MLE} --json")
    assert ran.json["log_likelihood"] == pytest.approx(-3 * math.log(40) - 3)
    assert "4 units: 3 failed, 1 censored" in ran.err


def test_the_command_and_the_call_agree(lifemix):
    ran = lifemix(f"fit {PAPER} --fix beta1=1.2 --loss 'LINEX(0.50)' --level 0.9 --seed 3 --json")
    fit = lm.fit(
        "hybrid_example",
        lm.papers.icicr_type2_hybrid.model(fixed={"beta1": 1.2}),
        losses="LINEX(0.50)",
        level=0.9,
        seed=3,
    )
    assert ran.json == fit.to_dict()
    assert list(ran.json["parameters"]["p1"]["losses"]) == ["LINEX(0.50)"]


def test_a_fit_without_a_seed_prints_the_one_that_repeats_it(lifemix):
    first = lifemix(f"fit {PAPER}").out
    seed = int(re.search(r"seed (\d+)", first)[1])
    assert lifemix(f"fit {PAPER} --seed {seed}").out == first
    assert lifemix(f"fit {PAPER} --seed {seed + 1}").out[-900:] != first[-900:]


def test_a_papers_priors_are_chosen_and_overridden(lifemix):
    line = f"fit {PAPER} --priors noninformative --prior 'lam1=gamma(2,3)' --method lindley --json"
    stated = lm.papers.icicr_type2_hybrid.model(priors="noninformative").priors
    priors = lifemix(line).json["priors"]
    assert (priors["lam1"], priors["lam2"]) == ("gamma(2,3)", str(stated["lam2"]))


def test_a_model_file_is_read_and_overridden(lifemix, small):
    Path("m.toml").write_text('formula = "weibull"\n[fixed]\nshape = 3\n')
    found = lifemix(f"fit {small} --model m.toml --fix shape=1 --method mle --json").json
    assert found["parameters"]["scale"]["estimate"] == pytest.approx(40)


def test_data_options_reach_the_reader(lifemix, monkeypatch):
    text = "a;b;c\n1,5;x;2\n3,5;y;1\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    options = "--time a --status b --failed x --count c --decimal , --separator ';' --unit days"
    found = lifemix(f"fit - {options} {MLE} --json").json
    assert found["parameters"]["scale"]["estimate"] == pytest.approx(6.5 / 2)
    assert found["data"]["unit"] == "days"


def test_every_option_of_read_is_an_option_of_the_command():
    import dataclasses
    import inspect

    from lifemix.cli.data_options import DataOptions

    keywords = list(inspect.signature(lm.read).parameters)[1:]
    keywords.remove("covariates")  # a command takes them from --effect
    assert {each.name for each in dataclasses.fields(DataOptions)} == set(keywords)


def test_strict_changes_the_status_only_when_there_are_warnings(lifemix):
    poor = lifemix(f"fit carbon_fibre {MLE} --strict --seed 1")
    assert poor.status == 3
    assert "scale" in poor.out
    assert "poor_fit" in poor.err
    assert "poor_fit" not in poor.out
    assert lifemix(f"fit carbon_fibre {MLE} --seed 1").status == 0
    assert lifemix(f"fit {PAPER} --method mle --strict --seed 1").status == 0


def test_out_holds_the_fit_the_report_the_plots_and_a_command_that_repeats_it(lifemix):
    ran = lifemix("fit carbon_fibre --model weibull --out 'my run' --json")
    names = {path.name for path in Path("my run").iterdir()}
    assert {"report.html", "trace.png", "posterior.png", "survival.png"} <= names
    loaded = lm.load("my run")
    assert loaded.to_dict() == ran.json
    assert (
        lifemix([*shlex.split(loaded.command)[1:], "--overwrite", "--no-report"]).json == ran.json
    )
    assert not Path("my run/report.html").exists()


def test_a_report_that_fails_does_not_cost_the_fit(lifemix, small, monkeypatch):
    monkeypatch.setattr("lifemix.report.page.html.report_files", lambda *_: 1 / 0)
    ran = lifemix(f"fit {small} {MLE} --out run --json")
    assert ran.json["warnings"][-1]["code"] == "report_failed"
    assert "report.html" not in ran.err
    assert lm.load("run").to_dict()["parameters"] == ran.json["parameters"]


def test_out_is_checked_before_the_data_are_read_and_is_left_alone(lifemix, saved):
    before = {path: path.read_bytes() for path in saved.iterdir()}
    assert "--overwrite" in lifemix(f"fit missing.csv --out {saved}").message
    assert "missing.csv" in lifemix(f"fit missing.csv --out {saved} --overwrite").message
    assert {path: path.read_bytes() for path in saved.iterdir()} == before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--model wiebull", "Did you mean 'weibull'"),
        ("--model icicr_type2_hybird", "Did you mean 'icicr_type2_hybrid'"),
        ("--model missing.toml", "missing.toml"),
        ("--method mel", "mle"),
        ("--metod mle", "--method"),
        ("--fix shape1", "--fix shape1=2"),
        ("--fix shape1=1 --fix shape1=2", "both 1 and 2"),
        ("--prior 'p1=beta(2'", "beta(2"),
        ("--priors informative", "icicr_type2_hybrid"),
        ("--model icicr_type1_hybrid --priors noninformative", "informative"),
        ("--interval profile", "--method mle"),
        ("--method mle --interval hdi", "needs a posterior"),
        ("--method mle --loss se", "needs a posterior"),
        ("--method mle --draws 500", "no chains"),
        ("--loss 'linex(0)'", "linex"),
        ("--level 95", "0.95"),
        ("--level nan", "0.95"),
        ("--seed -1", "--seed"),
        ("--seed one", "--seed"),
        ("--overwrite", "--out"),
        ("--model weibull --model gamma", "lifemix compare"),
        ("--seed", "--seed"),
        ("--model weibull + weibull", "quote"),
    ],
)
def test_bad_options_get_one_plain_message_even_with_json(lifemix, small, options, words):
    assert words in lifemix(f"fit {small} --json {options}").message


def test_compare_prefers_the_weibull_for_fibre_strengths(lifemix):
    line = "compare carbon_fibre --model exponential --model weibull --seed 2"
    found = lifemix(f"{line} --json").json
    assert found == lm.compare("carbon_fibre", ["exponential", "weibull"], seed=2).to_dict()
    assert found["recommended"] == "weibull"
    text = lifemix(line).out
    assert f"{found['models'][1]['aic']:.1f}" in text
    assert "seed 2" in text


def test_methods_sets_every_method_side_by_side(lifemix):
    ran = lifemix(f"methods {PAPER} --loss 'ge(0.5)' --seed 1")
    exact = lm.fit("hybrid_example", "icicr_type2_hybrid", "exact").parameters["lam1"].estimate
    assert f"{exact:.4f}" in ran.out
    for word in ("nuts", "metropolis", "mle", "lindley", "tierney_kadane", "ge(0.5)"):
        assert word in ran.out
    assert max(map(len, ran.out.splitlines())) <= 80


def test_a_files_text_is_neither_markup_nor_an_escape(lifemix):
    rows = [f"{t},{'[red]a[/]' if t % 2 else chr(27) + '[2Jb'}" for t in range(1, 13)]
    Path("odd.csv").write_text("\n".join(["time,mode", *rows]))
    options = ["--model", "exponential+exponential", "--method", "mle", "--unit", "\x1b]0;h\a"]
    fitted = lifemix(["fit", "odd.csv", *options, "--out", "run", "--no-report"])
    predicted = lifemix("predict run --membership")
    refused = lifemix(["fit", "odd.csv", "--model", "\x1b[2J.toml"])
    assert "[red]a[/]" in predicted.out
    assert r"\x1b[2J.toml" in refused.message
    for ran in (fitted, predicted, refused):
        assert not re.search("[\x00-\x09\x0b-\x1f]", ran.out + ran.err)


def test_a_quantity_prints_in_any_spelling_that_was_accepted(lifemix, small):
    words = f"fit {small} --model exponential --method mle"
    ran = lifemix(f"{words} --quantity 'Reliability(40)' --quantity 'B-life(50)'")
    assert ran.status == 0, ran.err
    assert "0.3678" in ran.out  # exp(-1)
    assert "27.726" in ran.out  # 40 log 2
