"""Others' draws become a fit, and `pm.sample` is an engine."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lifemix as lm
from lifemix.compat import arviz_container

LIVES = np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 20.0])
MODEL = lm.Model("exponential", {"scale": "inverse_gamma(3,10)"})
POSTERIOR = stats.invgamma(3 + LIVES.size, scale=10 + LIVES.sum())
DIMS = ("chain", "draw")


def holding(**arrays):
    variables = {name: ((*DIMS, "more")[: a.ndim], a) for name, a in arrays.items()}
    return arviz_container({"posterior": xr.Dataset(variables)})


def codes(fit):
    return {caveat.code for caveat in fit.warnings}


@pytest.fixture(scope="module")
def scales():
    return POSTERIOR.rvs((4, 1000), random_state=1)


def test_exact_draws_give_losses_and_predictions(scales):
    fit = lm.from_idata(holding(scale=scales), MODEL, LIVES, losses="ge(1)")
    found = fit.parameters["scale"]
    assert found.losses["ge(1)"].estimate == pytest.approx(1 / np.mean(1 / scales))
    survival = fit.predict(reliability=5)["reliability"]["5"]["estimate"]
    assert survival == pytest.approx(np.exp(-5 / scales).mean(), abs=2e-3)
    assert fit.to_dict()["sampler"] == "external"
    assert not codes(fit) & {"other_posterior", "not_converged"}


def test_draws_of_another_posterior_and_unsettled_chains_are_reported(scales):
    assert "other_posterior" in codes(lm.from_idata(holding(scale=1.2 * scales), MODEL, LIVES))
    apart = np.sort(scales, axis=None).reshape(scales.shape)
    assert "not_converged" in codes(lm.from_idata(holding(scale=apart), MODEL, LIVES))


def test_switched_labels_are_put_right():
    lives = np.concatenate([np.linspace(0.8, 1.2, 15), np.linspace(80, 120, 30)])
    fit = lm.fit(lives, seed=1)
    values = fit.model.values(fit.inference.draws)
    swapped = {name: values[name].copy() for name in values}
    for name in values:
        swapped[name][::2] = values[name.translate(str.maketrans("12", "21"))][::2]
    back = lm.from_idata(holding(**swapped), "weibull+weibull", lives)
    np.testing.assert_allclose(back.inference.draws, fit.inference.draws, rtol=1e-9)


def test_lots_may_come_as_one_vector():
    frame = pd.DataFrame({"time": np.arange(1.0, 13), "lot": list("abc") * 4})
    fit = lm.fit(frame, "exponential", effects="life ~ (1|lot)", seed=1)
    values = fit.model.values(fit.inference.draws)
    lots = np.stack([values.pop(f"life:lot[{level}]") for level in "cab"], axis=-1)
    variables = {name: (DIMS, each) for name, each in values.items()}
    posterior = xr.Dataset(variables | {"life:lot": ((*DIMS, "lot"), lots)}, {"lot": list("cab")})
    back = lm.from_idata(posterior, fit.model, fit.data)
    np.testing.assert_allclose(back.inference.draws, fit.inference.draws, rtol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: holding(sigma=x), "no variable called scale.*It has sigma"),
        (lambda x: holding(scale=np.stack([x, x], axis=-1)), "one value for each chain and draw"),
        (lambda x: holding(scale=-x), "chain 0, draw 0"),
        (lambda x: holding(scale=x * np.nan), "scale is nan"),
        (lambda x: holding(scale=x[:, :3]), "3 draws"),
        (lambda x: x, "ndarray has no posterior group"),
        (lambda x: None, "no posterior group"),
    ],
)
def test_what_is_amiss_is_named(scales, spoil, message):
    with pytest.raises(lm.InputError, match=message):
        lm.from_idata(spoil(scales), MODEL, LIVES)


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_the_pymc_engine_finds_a_conjugate_posterior_in_a_huge_unit(method):
    model = lm.Model("exponential", {"scale": "inverse_gamma(3,1e10)"})
    fit = lm.fit(1e9 * LIVES, model, method, engine="pymc", chains=2, draws=600, seed=1)
    found = fit.parameters["scale"]
    assert abs(found.estimate - 1e9 * POSTERIOR.mean()) < 4 * found.mcse < found.sd
    assert fit.inference.draws.shape == (2, 600, 1)
    assert fit.to_dict()["sampler"] == fit.idata["posterior"].attrs["sampler"] == f"pymc {method}"


def test_priors_that_were_not_stated_are_not_named_or_checked(scales, tmp_path):
    lots = np.stack([scales, 2 * scales], axis=-1)
    fit = lm.from_idata(
        holding(scale=1.2 * scales, rate=1 / scales, lots=lots), "exponential", LIVES
    )
    for each in (fit, lm.load(fit.save(tmp_path))):
        assert each.to_dict()["priors"] == {}
        assert not codes(each) & {"other_posterior", "prior_sensitive"}
        assert not hasattr(each.idata, "log_prior")
        assert "lognormal" not in repr(each)
        np.testing.assert_array_equal(each.idata["posterior"]["rate"], 1 / scales)
        np.testing.assert_array_equal(each.idata["posterior"]["lots"].sel(more=1), 2 * scales)
        found = each.predict(b_life=50)["b_life"]["50"]["estimate"]
        assert found == pytest.approx(1.2 * np.median(scales) * np.log(2))


def test_draws_from_to_pymc_name_the_priors_that_it_was_given(scales):
    sampled, data = lm.Model("weibull", {"shape": "gamma(2,1)"}), lm.read(LIVES)
    constants = {v.name: (f"{v.name}_row", v.get_value()) for v in sampled.to_pymc(data).data_vars}
    posterior = xr.Dataset({"scale": (DIMS, scales), "shape": (DIMS, scales[::-1] / 7)})
    idata = arviz_container({"posterior": posterior, "constant_data": xr.Dataset(constants)})
    assert set(lm.from_idata(idata, sampled, data).to_dict()["priors"]) == {"shape", "scale"}
    for other in ("weibull", lm.Model("weibull", {"shape": "gamma(3,1)"})):
        assert set(lm.from_idata(idata, other, data).to_dict()["priors"]) == {"scale"}
