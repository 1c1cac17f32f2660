from dataclasses import replace

import arviz as az
import arviz_stats
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifemix as lm
from lifemix.comparison.loo import psis_loo
from lifemix.fitting.pipeline import run
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results import inference_data
from lifemix.rows.schemes import parse_scheme
from tests.known_fits import exponential_fit, known_fit, rows


@pytest.fixture(scope="module")
def fit():
    data = rows([3.0, 8.0, 14.0, 22.0], [30.0], count=[2, 3, 4, 1, 5])
    model = Model("weibull", priors={"shape": "gamma(2,1)", "scale": "lognormal(3,1)"})
    return run(model, data, Options(seed=1))


def test_the_log_likelihood_is_by_unit_and_the_log_prior_is_on_the_original_scale(fit):
    shape, scale = (fit.idata.posterior[name].values[..., None] for name in ("shape", "scale"))
    life = stats.weibull_min(shape, scale=scale)
    failures = np.repeat([3.0, 8.0, 14.0, 22.0], [2, 3, 4, 1])
    expected = np.concatenate([life.logpdf(failures), life.logsf([30.0] * 5)], axis=-1)
    np.testing.assert_allclose(fit.idata.log_likelihood["time"], expected, rtol=1e-9)
    prior = stats.gamma(2).logpdf(shape) + stats.lognorm(1, scale=np.exp(3)).logpdf(scale)
    np.testing.assert_allclose(fit.idata.log_prior["prior"], prior[..., 0], rtol=1e-9)


def test_arviz_finds_our_loo_and_our_summary(fit):
    theirs = az.loo(fit.idata, reff=1.0, pointwise=True)
    is_new = hasattr(theirs, "elpd")
    elpd, by_unit = (theirs.elpd, theirs.elpd_i) if is_new else (theirs.elpd_loo, theirs.loo_i)
    ours = psis_loo(fit.model, fit.uncertainty()[0], fit.data)
    # Versions of ArviZ differ on whether the variance divides by n or n - 1.
    se = np.sqrt(15 * np.var(by_unit.values, ddof=1))
    assert (elpd, se) == pytest.approx((ours.elpd, ours.se), abs=1e-3)
    table = az.summary(fit.idata, round_to=8)
    np.testing.assert_allclose(table["mean"], fit.summary()["estimate"], rtol=1e-6)


def test_arviz_plots_and_power_scales_it(fit):
    assert az.plot_trace(fit.idata) is not None
    assert az.plot_energy(fit.idata) is not None
    sensitivity = arviz_stats.psense_summary(fit.idata)
    assert (sensitivity["likelihood"] > sensitivity["prior"]).all()


def test_weighted_draws_are_resampled():
    posterior = known_fit("exponential", weights=[1, 3], scale=[10.0, 20.0]).idata.posterior
    assert float(posterior["scale"].mean()) == pytest.approx(17.5, abs=0.01)


def test_above_the_limit_the_log_likelihood_is_left_out_and_said_so():
    huge = rows([1.0], [2.0], count=[1, inference_data.MAX_POINTWISE // 4000])
    with pytest.warns(UserWarning, match="no log_likelihood group"):
        idata = replace(exponential_fit(), data=huge).idata
    assert not hasattr(idata, "log_likelihood")
    assert "limit" in idata.posterior.attrs["log_likelihood_left_out"]


def test_arviz_draws_predictive_checks_and_the_prior_against_the_posterior(fit):
    if hasattr(az, "plot_ppc_dist"):
        for group in ("posterior_predictive", "prior_predictive"):
            az.plot_ppc_dist(fit.idata, group=group, kind="ecdf", num_samples=5)
        az.plot_prior_posterior(fit.idata)
    else:
        for group in ("posterior", "prior"):
            az.plot_ppc(fit.idata, group=group, kind="cumulative", num_pp_samples=5, mean=False)
        az.plot_dist_comparison(fit.idata)
    figures = [plt.figure(number) for number in plt.get_fignums()]
    assert len(figures) == 3
    for figure in figures:
        figure.canvas.draw()
        assert sum(len(axes.lines) for axes in figure.axes) >= 4


def test_the_prior_is_drawn_and_its_lives_are_censored_as_the_data_were(fit):
    prior, lives = fit.idata["prior"], fit.idata["prior_predictive"]["time"].values[0]
    assert stats.kstest(prior["shape"].values[0], stats.gamma(2).cdf).pvalue > 1e-3
    assert lives.max() == 30
    surviving = np.exp(-((30 / prior["scale"].values[0]) ** prior["shape"].values[0]))
    gaps = (lives == 30).mean(axis=1) - surviving
    assert abs(gaps.mean()) < 4 * stats.sem(gaps)


def test_each_unit_is_predicted_at_its_own_condition_and_within_its_horizon():
    load = np.tile([1.0, 100.0], 15)
    lives = stats.weibull_min(4).ppf((np.arange(30) + 0.5) / 30) * load
    frame = pd.DataFrame({"time": lives, "km/h": load, "right_truncation": 1.6 * load})
    idata = lm.fit(frame, "weibull", effects="life ~ log(`km/h`)", seed=1).idata
    predicted = idata["posterior_predictive"]["time"]
    assert (predicted <= idata["constant_data"]["right_truncation"]).all()
    np.testing.assert_allclose(predicted.median(["chain", "draw"]), 0.9 * load, rtol=0.25)


def test_a_scheme_keeps_units_at_their_conditions():
    scheme = "type2(n=8,r=6) at load=100; type2(n=8,r=6) at load=1"
    values = {"shape": 4, "scale": 10, "life:log(load)": 1}
    effects = "life ~ log(load)"
    data = lm.simulate("weibull", scheme, values, effects=effects, seed=1)
    data = data.take(np.random.default_rng(1).permutation(len(data)))
    shuffled = replace(data, scheme=parse_scheme(scheme))
    idata = lm.fit(shuffled, "weibull", effects=effects, seed=1).idata
    ratios = idata["posterior_predictive"]["time"].median(["chain", "draw"])
    np.testing.assert_allclose(ratios / idata["constant_data"]["load"], 0.9, rtol=0.5)


def test_nothing_is_simulated_until_idata_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr(inference_data, "simulate_tests", lambda *_: 1 / 0)
    lm.fit("carbon_fibre", "weibull", seed=1).save(tmp_path / "run")
    loaded = lm.load(tmp_path / "run")
    with pytest.raises(ZeroDivisionError):
        _ = loaded.idata


def test_uncensored_lives_follow_the_posterior_and_come_with_the_status(fit):
    idata = fit.to_idata(censored=False)
    assert idata["constant_data"]["time"].values.tolist() == [1] * 10 + [0] * 5
    shape, scale = (idata["posterior"][name].values for name in ("shape", "scale"))
    gaps = (idata["posterior_predictive"]["time"] > 45).mean("unit") - np.exp(
        -((45 / scale) ** shape)
    )
    assert abs(gaps.mean()) < 4 * stats.sem(gaps, axis=None)


def test_rows_that_arviz_cannot_draw_a_survival_curve_of_are_warned_of():
    with pytest.warns(UserWarning, match="only rough"):
        idata = exponential_fit(lm.Data.from_arrays([2, 6], [4, 6])).to_idata(censored=False)
    assert idata["observed_data"]["time"].values.tolist() == [3, 6]


def test_only_a_sampler_has_chains(fit):
    assert fit.to_idata(draws="mcmc")["posterior"].equals(fit.idata["posterior"])
    with pytest.raises(lm.InputError, match="Did you mean 'mcmc'"):
        fit.to_idata(draws="mcm")
    with pytest.raises(lm.InputError, match="runs no chains"):
        known_fit("exponential", draws_from="quadrature", scale=[1, 2]).to_idata(draws="mcmc")


def test_units_that_arviz_leaves_out_of_a_survival_curve_are_warned_of():
    with pytest.warns(UserWarning, match="never fail"):
        known_fit("exponential+immortal", p1=[0.3, 0.4], scale1=100).to_idata(censored=False)
