from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from lifemix.errors import InputError
from lifemix.prediction import predict
from lifemix.report.plots.returns import plot_returns
from lifemix.report.terminal.prediction import prediction_text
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
