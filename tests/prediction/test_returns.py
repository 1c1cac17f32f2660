from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifemix as lm
from lifemix.errors import InputError
from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.report.answers import findings
from lifemix.report.plots import plot_returns
from lifemix.report.terminal.prediction import prediction_text
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data
from lifemix.rows.warranty import WarrantyTable
from tests.known_fits import known_fit, rows

TABLE = WarrantyTable(("a", "b", "c"), (203, 301, 150), (3, 1, 0), (2, 1, 0), ("b", "c"))
ROWS = Data.from_arrays(
    [0, 1, 2, 0, 1], [1, 2, np.inf, 1, np.inf], count=[1, 2, 200, 1, 300], warranty=TABLE
)
SHAPES = np.array([1.2, 1.8])


def fit(data=ROWS):
    return known_fit("weibull", data, shape=SHAPES, scale=12.0)


@pytest.mark.parametrize("cover", [None, 3, 2.5])
def test_the_forecast_matches_simulated_lives(cover):
    found = predict(fit(), returns=4, shipments="100,0,100", warranty=cover)
    rng, size = np.random.default_rng(1), 4000
    units = [200, 300, 150, 100, 100]
    ages, starts = np.repeat([2, 1, 0, 0, 0], units), np.repeat([0, 0, 0, 1, 3], units)
    shape = np.resize(SHAPES, (size, 1))
    lives = 12 * ((ages / 12) ** shape + rng.standard_exponential((size, ages.size))) ** (1 / shape)
    periods = np.where(lives <= (cover or np.inf), np.ceil(lives - ages + starts), 0)
    counts = np.array([(periods == number).sum(axis=1) for number in (1, 2, 3, 4)])
    for name, simulated in {"returns": counts, "total_returns": counts.cumsum(axis=0)}.items():
        for answer, count in zip(found[name].values(), simulated, strict=True):
            assert answer["estimate"] == pytest.approx(
                count.mean(), abs=4 * count.std() / size**0.5
            )
            np.testing.assert_allclose(answer["eti"], np.quantile(count, [0.025, 0.975]), atol=2)


def test_any_fleet_can_be_forecast_by_period():
    data = rows([5.0], [300.0], count=[1, 1000])
    found = predict(known_fit("exponential", data, scale=100.0), returns=2, period=30)
    count = stats.binom(1000, np.exp(-0.3) - np.exp(-0.6))
    assert found["returns"]["+2"]["estimate"] == pytest.approx(count.mean())
    assert found["returns"]["+2"]["eti"] == list(count.interval(0.95))
    assert "each coming period of 30" in prediction_text(found)


def test_only_ages_under_the_warranty_can_be_extrapolated():
    for cover, expected in [(2, []), (6, ["extrapolated"])]:
        found = predict(fit(), returns=5, warranty=cover)
        assert [*found["returns"].values()][-1]["warnings"] == expected


def test_records_that_stop_with_the_warranty_are_noticed():
    data = rows(np.linspace(1, 12, 40), [24.0], count=[*[1] * 40, 1000])
    for cover, expected in [(12, ["unrecorded_returns"]), (11, []), (24, [])]:
        found = predict(fit(data), returns=1, period=1, shipments=9, warranty=cover)
        assert found["returns"]["+1"]["warnings"] == expected


def test_the_warranty_ends_where_the_table_stops_following_its_shipments():
    expired = ROWS.followed_by(rows([], [3.0], count=50, withdrawn=True))
    known = fit(replace(expired, warranty=TABLE))
    assert predict(known, returns=3)["returns"] == predict(known, returns=3, warranty=3)["returns"]
    assert "leaves out the 50 units" in predict(known, returns=3, warranty=5)["notes"][-1]


def test_the_plot_draws_the_forecast():
    found = predict(fit())
    ax = plot_returns(found, Figure().add_subplot())
    answers = list(found["returns"].values())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [each["estimate"] for each in answers])
    assert [[bar.get_y(), bar.get_y() + bar.get_height()] for bar in ax.patches] == [
        each["eti"] for each in answers
    ]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (ROWS, {"shipments": 5}, "goes with --returns"),
        (ROWS, {"returns": 0}, "from 1 to 240"),
        (ROWS, {"returns": 2, "shipments": [5, 5]}, "--returns 3 or more"),
        (ROWS, {"returns": 2, "shipments": -5}, "whole number of units"),
        (ROWS, {"returns": 2, "period": 30}, "its own periods"),
        (rows([1.0], [2.0]), {"returns": 2}, "--period 30"),
        (rows([1.0], right_truncation=np.array([2.0])), {"failures_within": 1}, "nobody knows"),
        (rows([1.0], [2.0], right_truncation=np.full(2, 3.0)), {"remaining": 1}, "row 3"),
    ],
)
def test_what_cannot_be_forecast_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        predict(fit(data), **options)


def test_the_shipments_and_the_cost_add_up_to_the_total():
    found = predict(fit(), returns=3, shipments=100, cost=2.5, bound=0.9)
    total, cost = found["total_returns"]["+3"], found["total_cost"]["+3"]
    for key in ("estimate", "eti", "upper"):
        np.testing.assert_allclose(cost[key], 2.5 * np.array(total[key]))
    laws = stats.weibull_min(SHAPES, scale=12.0)
    expected = {
        "a": 200 * (1 - laws.sf(5) / laws.sf(2)).mean(),
        "b": 300 * (1 - laws.sf(4) / laws.sf(1)).mean(),
        "c": 150 * laws.cdf(3).mean(),
        "planned 1": 100 * laws.cdf(2).mean(),
    }
    by_shipment = {name: each["estimate"] for name, each in found["returns_by_shipment"].items()}
    assert by_shipment == pytest.approx(expected)
    assert total["estimate"] == pytest.approx(sum(expected.values()))


def with_lots(sd, size=2000):
    lots = {"Month": Covariate(np.array([0.0, 0, 0, 1, 1]), ("a", "b"))}
    values = {"life:sd(Month)": sd, "life:Month[a]": -1.0, "life:Month[b]": 1.0}
    model, data = Model("exponential", effects="life ~ (1|Month)"), replace(ROWS, covariates=lots)
    return known_fit(model, data, scale=np.full(size, 100.0), **values)


def test_each_shipment_has_its_own_lot_and_each_planned_one_an_independent_new_lot():
    planned = [10**5] * 5
    found = predict(with_lots(0.5), returns=6, shipments=planned, warranty=3)
    own = [found["returns_by_shipment"][name]["estimate"] for name in "ab"]
    assert own == pytest.approx([-200 * np.expm1(-np.e / 100), -300 * np.expm1(-2 / np.e / 100)])
    rates = np.random.default_rng(1).lognormal(np.log(0.01), 0.5, (100_000, 5))
    total = -np.expm1(-rates * [3, 3, 3, 2, 1]) @ planned
    expected = np.quantile(total, [0.025, 0.975])
    np.testing.assert_allclose(found["total_returns"]["+6"]["eti"], expected, rtol=0.05)


def test_an_adequate_model_with_lots_is_asked_about_a_new_lot():
    plain = known_fit("exponential", ROWS, scale=100.0)
    found = predict(replace(plain, alternatives=(with_lots(0.5),)), b_life=50)["b_life"]["50"]
    spread = stats.lognorm(0.5, scale=100 * np.log(2)).interval(0.95)
    assert found["any_model"] == pytest.approx(spread, rel=1e-3)


def test_a_caution_is_said_once_for_all_periods():
    found = predict(fit(), returns=8, cost=10)
    (warning,) = found["warnings"]
    assert warning["message"].count("The data end at") == 1
    (finding,) = findings(found)
    assert len(finding.caveats) == 1


SHIPPED = [900, 1100, 1000, 800, 1200]
RETURNED = [[4, 7, 9, 8, 12], [5, 8, 13, 11], [3, 9, 10], [2, 6], [7]]


def table(periods):
    columns = {"Month": [f"2024-0{n + 1}" for n in range(periods)], "Shipped": SHIPPED[:periods]}
    cells = {
        f"2024-0{n + 2}": [RETURNED[i][n - i] if i <= n else None for i in range(periods)]
        for n in range(periods)
    }
    return columns | cells


def test_a_backtest_is_the_forecast_that_the_earlier_table_would_have_given():
    found = lm.fit(table(5), "weibull", "mle", seed=1).predict(backtest=2)["backtest"]
    earlier = lm.fit(table(3), "weibull", "mle", seed=1).predict(returns=2, shipments=SHIPPED[3:])
    *_, expected = earlier["total_returns"].values()
    assert found["estimate"] == pytest.approx(expected["estimate"], rel=1e-6)
    assert found["eti"] == expected["eti"]
    assert found["actual"] == 8 + 12 + 13 + 11 + 9 + 10 + 2 + 6 + 7


def test_a_backtest_must_leave_something_to_fit_and_passes_on_the_refits_warnings():
    fitted = lm.fit(table(5), "weibull", seed=1, draws=200)
    with pytest.raises(InputError, match="only 5 periods"):
        fitted.predict(backtest=5)
    found = fitted.predict(backtest=4)
    own = [each["code"] for each in found["warnings"] if "back-test's refit" in each["message"]]
    assert own
    assert set(own) <= set(found["backtest"]["warnings"])
