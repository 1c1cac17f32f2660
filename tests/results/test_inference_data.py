from dataclasses import replace

import arviz as az
import arviz_stats
import numpy as np
import pytest
from scipy import stats

from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results import inference_data
from lifemix.results.compare.loo import psis_loo
from lifemix.results.pipeline import run
from tests.results.known_fits import exponential_fit, known_fit, rows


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
