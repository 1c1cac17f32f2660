import numpy as np
import pytest
from scipy import optimize, stats

from lifemix.errors import InputError
from lifemix.prediction import predict
from lifemix.prediction.future_time import FutureTime
from lifemix.reading.read import read
from lifemix.report.terminal.prediction import prediction_text
from lifemix.rows.schemes import parse_scheme
from tests.known_fits import EXPOSURE, SHAPE, exponential_fit, known_fit, rows


def shortest(life, level):
    def length(below):
        return life.ppf(below + level) - life.ppf(below)

    below = optimize.minimize_scalar(length, bounds=(0, 1 - level), options={"xatol": 1e-12}).x
    return life.ppf([below, below + level])


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
@pytest.mark.parametrize(
    "life",
    [
        stats.gamma(3, scale=1e6),
        stats.lognorm(0.001),
        stats.lognorm(2),
        stats.weibull_min(0.4),
        stats.weibull_min(12),
        stats.expon(loc=5),
        stats.weibull_min(2, loc=100),
        stats.beta(4, 1),
    ],
    ids=lambda life: f"{life.dist.name}{life.args}",
)
def test_the_hpd_interval_is_the_shortest(life, level):
    low, high = FutureTime(life.cdf, 1.0, 1.0).shortest(level)
    expected = shortest(life, level)
    assert life.cdf(high) - life.cdf(low) == pytest.approx(level, abs=1e-4)
    np.testing.assert_allclose([low, high], expected, atol=5e-3 * np.ptp(expected))


def test_the_hpd_interval_of_a_time_that_may_never_come():
    time = FutureTime(lambda time: 0.97 * stats.expon.cdf(time), 1.0, 0.97)
    assert time.shortest(0.95) == pytest.approx([0, stats.expon.ppf(0.95 / 0.97)])
    assert time.shortest(0.99) is None


def test_order_statistics_have_both_intervals():
    found = predict(exponential_fit(), order=1, of=10, remaining=1)
    for name in ("order", "remaining"):
        expected = [0, stats.lomax(SHAPE, scale=EXPOSURE / 10).ppf(0.95)]
        assert found[name]["1"]["hdi"] == pytest.approx(expected, rel=3e-4)
    assert "HPD" in prediction_text(found)


def test_withdrawn_units_live_on_from_the_age_at_which_they_left():
    data = read([10.0, 25.0, 40.0], scheme="progressive(removals=[3,0,1])")
    fit, life = known_fit("weibull", data, shape=2.0, scale=50.0), stats.weibull_min(2, scale=50)
    found = predict(fit, withdrawn="1,3")["withdrawn"]
    assert list(found) == ["1 at stage 1", "3 at stage 1", "1 at stage 2"]
    for answer, (rank, units, age) in zip(
        found.values(), [(1, 3, 10), (3, 3, 10), (1, 1, 40)], strict=True
    ):
        order = stats.beta(rank, units - rank + 1)
        expected = life.isf(life.sf(age) * (1 - order.ppf([0.5, 0.025, 0.975])))
        np.testing.assert_allclose([answer["estimate"], *answer["eti"]], expected, rtol=1e-6)
        held = np.diff(order.cdf(1 - life.sf(answer["hdi"]) / life.sf(age)))
        assert held == pytest.approx(0.95, abs=1e-5)
        assert (answer["units"], answer["withdrawn_at"]) == (units, age)
    assert list(predict(fit, withdrawn=1, stage=2)["withdrawn"]) == ["1 at stage 2"]
    for options, message in [
        ({"withdrawn": 4}, "3 units left at once"),
        ({"withdrawn": 1, "stage": 3}, "only 2 stages"),
        ({"stage": 1}, "goes with"),
        ({"remaining": 1}, "use --withdrawn"),
    ]:
        with pytest.raises(InputError, match=message):
            predict(fit, **options)
    with pytest.raises(InputError, match="have none"):
        predict(exponential_fit(rows([1.0], [2.0])), withdrawn=1)


@pytest.mark.parametrize(
    ("scheme", "running", "withdrawn"),
    [
        ("adaptive_progressive(removals=[2,2,1],T=1.5)", 0, {1: 2, 3: 3}),
        ("progressive_hybrid(removals=[2,0,1,3],T=3.5)", 4, {1: 2, 3: 1}),
        ("first_failure(removals=[1,0,0],k=3)", 0, {1: 5, 2: 2, 3: 2}),
        ("generalized_hybrid(n=9,k=2,R=5,T=3.5)", 6, {}),
        ("progressive_type1(n=9,times=[1.5,4],removals=[2])", 4, {1.5: 2}),
    ],
)
def test_each_scheme_tells_running_units_from_withdrawn_ones(scheme, running, withdrawn):
    data = read([1.0, 2.0, 3.0], scheme=parse_scheme(scheme))
    fit = known_fit("exponential", data, scale=10.0)
    found = predict(fit, withdrawn=1 if withdrawn else None, remaining=1 if running else None)
    lives = {each["withdrawn_at"]: each["estimate"] for each in found.get("withdrawn", {}).values()}
    assert lives == pytest.approx({age: age + 10 * np.log(2) / n for age, n in withdrawn.items()})
    assert found["in_service"] == running
    if running:
        assert found["remaining"]["1"]["estimate"] == pytest.approx(10 * np.log(2) / running)
