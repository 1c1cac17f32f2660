import numpy as np
import pytest

from lifemix.errors import InputError
from lifemix.prediction import predict
from lifemix.rows.table import Data
from tests.known_fits import exponential_fit, known_fit, rows

SHARES = np.array([[0.2], [0.6]])


def fit_to(data):
    return known_fit("exponential+exponential", data, p1=SHARES[:, 0], scale1=10.0, scale2=100.0)


def weak_chance(term):
    weak, strong = SHARES * term(10.0), (1 - SHARES) * term(100.0)
    return (weak / (weak + strong)).mean(axis=0)


def test_every_kind_of_row():
    data = Data.from_arrays([5, 20, 10, 7], [5, np.inf, 30, 7], component=[0, 0, 0, 2])
    found = predict(fit_to(data), membership=True)["membership"]
    expected = weak_chance(
        lambda s: np.array([np.exp(-5 / s) / s, np.exp(-20 / s), np.exp(-10 / s) - np.exp(-30 / s)])
    )
    chances = np.array([row["probabilities"] for row in found])
    np.testing.assert_allclose(chances[:, 0], [*expected, 0])
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert [row["row"] for row in found] == [2, 3, 4, 5]
    assert [row["status"] for row in found] == ["failed", "censored", "failed", "failed"]
    assert [row["time_upper"] for row in found] == [None, None, 30, None]


def test_many_rows_are_interpolated_closely():
    failures, survivors = np.random.default_rng(1).exponential(60, (2, 10_000))
    found = predict(fit_to(rows(failures, survivors)), membership=True)["membership"]
    expected = weak_chance(lambda s: np.append(np.exp(-failures / s) / s, np.exp(-survivors / s)))
    np.testing.assert_allclose([row["probabilities"][0] for row in found], expected, atol=1e-5)


def test_under_competing_risks_only_failures_have_a_cause():
    fit = known_fit("exponential*exponential", rows([5.0], [9.0]), scale1=100.0, scale2=400.0)
    failure, survivor = predict(fit, membership=True)["membership"]
    assert failure["probabilities"] == pytest.approx([0.8, 0.2])
    assert survivor["probabilities"] is None


def test_one_component_has_no_membership():
    with pytest.raises(InputError, match="two components"):
        predict(exponential_fit(), membership=True)
