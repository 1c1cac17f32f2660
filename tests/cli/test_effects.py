"""Effects, truncation and the newer options of a fit, as they are typed."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifemix as lm

ARRHENIUS, ENERGY = "--effect 'life ~ arrhenius(temperature)'", "life:arrhenius(temperature)"


def maximiser(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 5000}
    return optimize.minimize(
        lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options
    ).x


def test_an_accelerated_test_gives_scipys_maximum_and_the_life_in_use(lifemix):
    data = lm.read("motorettes_class_b", covariates=["temperature"])
    stress = 11604.518 / (data.covariates["temperature"].values + 273.15)
    in_use = 11604.518 / 403.15

    def log_likelihood(log_median, energy, sigma):
        lives = stats.lognorm(sigma, scale=np.exp(log_median + energy * (stress - in_use)))
        return data.count @ np.where(
            data.is_exact, lives.logpdf(data.lower), lives.logsf(data.lower)
        )

    log_median, energy, _ = maximiser(log_likelihood, [10, 0.8, 0.6])
    found = lifemix(
        f"fit motorettes_class_b --model lognormal {ARRHENIUS} --method mle "
        "--given temperature=130 --quantity 'b_life(50)' --json"
    ).json
    assert found["parameters"][ENERGY]["estimate"] == pytest.approx(energy, rel=1e-5)
    assert found["quantities"]["b_life(50)"]["estimate"] == pytest.approx(np.exp(log_median), 1e-4)
    assert found["given"] == {"temperature": 130}
    assert 11604.518 / (found["reference"]["temperature"] + 273.15) == pytest.approx(
        np.average(stress, weights=data.count)
    )


def test_returns_without_survivors_give_scipys_truncated_maximum(lifemix):
    rng = np.random.default_rng(8)
    lives, ages = 500 * rng.weibull(2, 400), rng.uniform(100, 1200, 400)
    lives, ages = lives[lives < ages], ages[lives < ages]
    pd.DataFrame({"time": lives, "limit": ages}).to_csv("returns.csv", index=False)

    def log_likelihood(shape, scale):
        truth = stats.weibull_min(shape, scale=scale)
        return (truth.logpdf(lives) - truth.logcdf(ages)).sum()

    line = "fit returns.csv --right-truncation limit --model weibull --method mle --json"
    found = [each["estimate"] for each in lifemix(line).json["parameters"].values()]
    assert found == pytest.approx(maximiser(log_likelihood, [2, 500]), rel=1e-5)


def test_chains_and_acceptance_reach_the_fit(lifemix):
    words = "--chains 3 --draws 300 --target-accept 0.99 --seed 1 --out run --no-report"
    assert lifemix(f"fit carbon_fibre --model weibull {words}").status == 0
    fit = lm.load("run")
    assert fit.inference.draws.shape == (3, 300, 2)
    assert fit.options.target_accept == 0.99


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--model weibull --given temperature=50", "this model has no effects"),
        (f"--model weibull {ARRHENIUS} --quantity mean_life", "--given temperature=VALUE"),
        (f"--model weibull {ARRHENIUS} --given temperature", "--given temperature=55"),
        ("--model weibull --effect 'life ~ (1|temperature)' --method mle", "factor(temperature)"),
        ("--share life", "there are none"),
        ("--model auto --fix shape=2", "name the model that it chose"),
        ("--model auto --effect 'p1 ~ temperature'", "name the model that it chose"),
        ("--engine pymc --method mle", "runs no chains"),
        ("--engine stan", "compiled"),
        ("--method metropolis --target-accept 0.9", "tunes nuts"),
        ("--chains 0", "--chains"),
        ("--quantity 'reliability()'", "reliability"),
        ("--family missing.py", "missing.py"),
    ],
)
def test_options_that_cannot_work_are_refused(lifemix, words, remedy):
    assert remedy in lifemix(f"fit motorettes_class_b {words}").message


def test_the_hint_after_saving_works_as_pasted(lifemix):
    line = f"fit motorettes_class_b --model weibull {ARRHENIUS} --method mle --out run --no-report"
    hint = " ".join(lifemix(line).err.partition("Next: lifemix ")[2].split())
    assert lifemix(f"{hint} --json").json["given"] == {"temperature": 150}


def test_compare_reads_the_columns_that_a_model_file_needs(lifemix, tmp_path):
    law = "life ~ arrhenius(temperature_K)"
    (tmp_path / "own.toml").write_text(f'model = "weibull*weibull"\neffects = ["{law}"]\n')
    found = lifemix("compare solar_lighting --model own.toml --seed 1 --json").json
    assert found == lm.compare("solar_lighting", "own.toml", seed=1).to_dict()
