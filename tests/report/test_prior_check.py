import io
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifemix as lm
from lifemix.api.priors import prior_predictive
from lifemix.cli.app import run
from lifemix.errors import InputError

SCALE = {"scale": "lognormal(7,0.5)"}


def test_a_gamma_prior_on_a_constant_hazard_predicts_lomax_lives():
    check = prior_predictive(
        "weibull_rate", priors={"alpha": "gamma(4,1000)"}, fixed={"theta": 1}, at=100, seed=1
    )
    record, levels = check.to_dict(), np.array([0.5, 0.025, 0.975])
    rate = stats.gamma(4, scale=1e-3)

    def figures(answer):
        return np.array([answer["estimate"], *answer["eti"]])

    found = [
        stats.lomax(4, scale=1000).cdf(figures(record["life"])),
        rate.sf(-np.log(0.9) / figures(record["b_life"]["10"])),
        rate.sf(-np.log(figures(record["reliability"]["100"])) / 100),
    ]
    assert (abs(np.array(found) - levels) < 4 * np.sqrt(levels * (1 - levels) / 4000)).all()


def test_only_defaults_that_data_would_move_need_data():
    assert prior_predictive("weibull", priors=SCALE).to_dict()["default_priors"] == ["shape"]
    with pytest.raises(InputError, match=r"^scale has no prior.*b10=between.*data file"):
        prior_predictive("weibull")
    placed = prior_predictive("weibull", data="aarset").model
    assert placed.priors == lm.fit("aarset", "weibull", "lindley").model.priors


@pytest.mark.parametrize(
    ("prior", "words"), [("flat", "no proper prior"), ("gamma(0.001,0.001)", "floating-point")]
)
def test_priors_that_cannot_be_drawn_from_are_refused(prior, words):
    with pytest.raises(InputError, match=words):
        prior_predictive("weibull", priors={"shape": prior, "scale": prior}, seed=1)


def test_units_that_never_fail_are_told_and_drawn():
    priors = {"p1": "beta(2,18)", "scale1": SCALE["scale"]}
    check = prior_predictive("weibull+immortal", priors=priors, unit="h", seed=1)
    assert check.to_dict()["life"]["chance_never"] == pytest.approx(0.9, abs=0.01)
    assert "never" in repr(check)
    curves, lives = check.plot(Figure().subplots(1, 2))
    assert lives.get_xlabel() == "Time (h)"
    curves.figure.savefig(io.BytesIO())


def test_the_command_draws_its_plot_and_replaces_no_file(tmp_path, capsys):
    picture = tmp_path / "priors.png"
    words = ["priors", "--model", "weibull", "--prior", "b10=between(1000,5000)", "--seed", "1"]
    assert run([*words, "--plot", str(picture), "--json"]) == 0
    ends = json.loads(capsys.readouterr().out)["b_life"]["10"]["eti"]
    assert ends == pytest.approx([1000, 5000], rel=0.07)  # four Monte Carlo errors
    assert picture.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="--overwrite"):
        run([*words, "--plot", str(picture)])
