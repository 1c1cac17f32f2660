from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.inference.search.optimise import maximise, solve_definite


def of_one_variable(value, slope, bend):
    def objective(points, index):
        x = points[:, 0]
        return SimpleNamespace(
            value=value(x), gradient=slope(x)[:, None], hessian=bend(x)[:, None, None]
        )

    return objective


def valley(points, index):
    x, y = points.T
    gap = y - x**2
    hessian = [[400 * gap - 800 * x**2 - 2, 400 * x], [400 * x, np.full(x.shape, -200.0)]]
    return SimpleNamespace(
        value=-((1 - x) ** 2) - 100 * gap**2,
        gradient=np.stack([2 * (1 - x) + 400 * x * gap, -200 * gap], axis=1),
        hessian=np.moveaxis(hessian, -1, 0),
    )


def test_every_start_follows_a_curved_valley_to_its_end():
    found = maximise(valley, np.random.default_rng(0).uniform(-3, 3, (200, 2)))
    assert found.converged.all()
    np.testing.assert_allclose(found.points, 1.0, atol=1e-7)


def test_running_out_of_iterations_is_not_convergence():
    found = maximise(valley, [[-3.0, 3.0]], iterations=2)
    assert found.unfinished[0]
    assert not found.converged[0]


def test_a_start_with_no_slope_leaves_a_minimum():
    wells = of_one_variable(
        lambda x: x**2 - x**4 / 2, lambda x: 2 * x - 2 * x**3, lambda x: 2 - 6 * x**2
    )
    assert abs(maximise(wells, [[0.0]]).points[0, 0]) == pytest.approx(1.0)


def test_a_limit_at_infinity_is_reached_but_not_called_a_maximum():
    rising = of_one_variable(lambda x: -np.exp(-x), lambda x: np.exp(-x), lambda x: -np.exp(-x))
    found = maximise(rising, [[0.0]])
    assert found.values[0] > -1e-9
    assert not found.converged[0]
    assert not found.unfinished[0]


def test_undefined_ground_stops_only_the_starts_that_begin_on_it():
    peaked = of_one_variable(
        lambda x: np.log(x) - 50 * x, lambda x: 1 / x - 50, lambda x: -(x**-2.0)
    )
    found = maximise(peaked, [[-1.0], [np.nan], [0.9], [30.0]])
    assert found.values[:2].tolist() == [-np.inf, -np.inf]
    assert found.converged.tolist() == [False, False, True, True]
    np.testing.assert_allclose(found.points[2:], 0.02)


def test_each_start_has_its_own_problem_and_is_dropped_when_done():
    tops, asked = np.array([0.0, 0.5, 30.0]), []

    def objective(points, index):
        asked.append(index.tolist())
        gap = points - tops[index, None]
        bend = np.full((len(gap), 1, 1), -2.0)
        return SimpleNamespace(value=-(gap[:, 0] ** 2), gradient=-2 * gap, hessian=bend)

    np.testing.assert_allclose(maximise(objective, np.zeros((3, 1))).points[:, 0], tops)
    assert asked[:3] == [[0, 1, 2], [1, 2], [2]]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 7))
def test_batched_solving_agrees_with_lapack(seed, dim):
    rng = np.random.default_rng(seed)
    roots = rng.standard_normal((20, dim, dim))
    matrices = roots @ roots.swapaxes(1, 2) + rng.uniform(-0.5, 1, (20, 1, 1)) * np.eye(dim)
    vectors = rng.standard_normal((20, dim))
    solved, is_definite = solve_definite(matrices, vectors)
    assert is_definite.tolist() == (np.linalg.eigvalsh(matrices)[:, 0] > 0).tolist()
    expected = np.linalg.solve(matrices, vectors[..., None])[..., 0]
    np.testing.assert_allclose(solved[is_definite], expected[is_definite], rtol=1e-7)
