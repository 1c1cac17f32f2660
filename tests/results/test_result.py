import json
from dataclasses import replace

import numpy as np
import pytest

from lifemix.errors import Caveat
from lifemix.inference.contract import LossResult, Summary
from lifemix.inference.resampling import thin
from tests.known_fits import exponential_fit, known_fit, rows


def with_inference(fit, **changes):
    return replace(fit, inference=replace(fit.inference, **changes))


SUMMARY = Summary(
    np.float64(2),
    np.nan,
    intervals={"wald": None, "profile": (1.0, np.inf)},
    losses={"linex( .5)": LossResult(None, 3.0)},
)


def test_what_does_not_exist_is_null():
    fit = with_inference(
        exponential_fit(), parameters={"scale": SUMMARY}, figures={"aic": np.array([np.inf])}
    )
    record = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    scale = record["parameters"]["scale"]
    assert (scale["estimate"], scale["sd"], scale["r_hat"]) == (2, None, None)
    assert scale["intervals"] == {"wald": None, "profile": [1, None]}
    assert scale["losses"] == {"linex( .5)": {"estimate": None, "risk": 3}}
    assert record["aic"] == [None]
    assert [record["data"][key] for key in ("units", "failed", "censored")] == [12, 2, 10]
    assert record["priors"] == {"scale": str(fit.model.priors["scale"])}


def test_the_table_has_only_the_diagnostics_that_apply():
    table = with_inference(exponential_fit(), parameters={"scale": SUMMARY}).summary()
    assert "r_hat" not in table
    assert table.loc["scale"].dropna().to_dict() == {
        "estimate": 2,
        "profile_low": 1,
        "linex( .5) risk": 3,
    }


def test_each_warning_appears_once():
    first, second = Caveat("divergences", "One."), Caveat("poor_fit", "Two.")
    fit = replace(with_inference(exponential_fit(), caveats=(first,)), caveats=(first, second))
    assert fit.warnings == (first, second)


@pytest.mark.parametrize(("sign", "words"), [("+", "Assumed a mixture"), ("*", "Assumed compet")])
def test_labelled_fits_state_their_assumption(sign, words):
    data = rows([1.0, 2.0], component=[1, 2])
    fit = known_fit(f"exponential{sign}exponential", data, p1=0.5, scale1=1, scale2=2)
    assert fit.to_dict()["assumption"].startswith(words)


def test_thinning_a_grid_keeps_the_spread_along_every_axis():
    axis = np.linspace(-5, 5, 100)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    theta, weights = thin(grid, np.exp(-(grid[:, 1] ** 2) / 2), 1000)
    assert len(theta) <= 1000
    np.testing.assert_allclose(weights @ theta**2, [axis.var(), 1], rtol=0.03)
