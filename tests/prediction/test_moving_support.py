import json

import numpy as np
import pytest
from scipy import stats

from lifemix.prediction import band, predict
from tests.known_fits import known_fit, rows

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LIVES = {
    "weibull3": (
        {"shape": 1.5, "scale": 10.0, "threshold": [20.0, 24.0]},
        stats.weibull_min(1.5, [20, 24], 10),
    ),
    "gev": (  # these end at 38 and 42
        {"loc": [30.0, 34.0], "scale": 2.0, "xi": -0.25},
        stats.genextreme(0.25, [30, 34], 2),
    ),
}
DATA = rows([25.0, 31.0], [10.0, 36.0], count=[1, 1, 5, 2])


@pytest.mark.parametrize("family", LIVES)
def test_answers_hold_before_the_start_and_past_the_end(family):
    values, life = LIVES[family]
    fit, ages = known_fit(family, DATA, **values), [5, 22, 33, 40, 50]
    timed = dict.fromkeys(["reliability", "hazard", "mean_residual_life", "failures_within"], ages)
    found = predict(fit, **timed, order=[1, 9], of=9, remaining=[1, 7], burn_in=[5, 30], b_life=1)
    json.dumps(found, allow_nan=False)
    for age in ages:
        assert found["reliability"][str(age)]["estimate"] == pytest.approx(life.sf(age).mean())
        failing = sum(n * (1 - life.sf(at + age) / life.sf(at)) for at, n in [(10, 5), (36, 2)])
        assert found["failures_within"][str(age)]["estimate"] == pytest.approx(failing.mean())
    assert found["mean_residual_life"]["5"]["eti"] == pytest.approx(life.mean() - 5, rel=1e-4)
    assert found["hazard"]["5"]["eti"] == pytest.approx([0, 0], abs=1e-30)
    for rank, answer in found["order"].items():
        order = stats.beta(int(rank), 10 - int(rank))
        for kind in ("eti", "hdi"):
            low, high = (order.cdf(life.cdf(end)).mean() for end in answer[kind])
            assert high - low == pytest.approx(0.95, abs=1e-5)
        assert np.ptp(answer["hdi"]) < np.ptp(answer["eti"])
    assert np.isfinite(band(fit, "density", ages).high).all()


def test_no_life_is_left_past_the_end():
    fit = known_fit("gev", DATA, **LIVES["gev"][0])
    found = predict(fit, mean_residual_life=50, hazard=50)
    assert found["mean_residual_life"]["50"]["eti"] == [0, 0]
    assert found["hazard"]["50"]["estimate"] is None
    assert "No unit lives" in found["hazard"]["50"]["note"]
