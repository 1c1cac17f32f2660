import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.engine import jit
from lifemix.engine.cells import CellLikelihood
from lifemix.engine.target import Target
from lifemix.inference.simulation import simulate_tests
from lifemix.model.matching import match
from lifemix.rows.design import design_of


def batches(levels, per_level=6):
    rng = np.random.default_rng(levels)
    batch = np.repeat(np.arange(levels), per_level)
    times = rng.lognormal(rng.normal(0, 1, levels)[batch], 0.4)
    return {"time": times, "batch": [f"b{i:03}" for i in batch]}


@pytest.mark.parametrize("is_simulated", [False, True])
def test_cells_give_the_derivatives_of_the_plain_kernels(is_simulated):
    rng, table = np.random.default_rng(0), batches(3, 12)
    table |= {
        "load": rng.choice([1.0, 2.0, 5.0], 36),
        "status": rng.choice(["F", "F", "S"], 36),
        "entry": table["time"] * rng.choice([0, 0.3], 36),
    }
    effects = ["life ~ batch * log(load)", "shape ~ log(load)"]
    model = lm.Model("weibull", effects=effects, fixed={"life:batch[b002]": 0.3})
    model, data = match(model, lm.read(table, covariates=["batch", "load"]))
    model = model.without_priors()
    points, sample = rng.normal(0, 0.3, (3, len(model.free))), np.zeros(3, dtype=np.int64)
    if is_simulated:
        theta = Target(model, data).to_natural(points)
        data, sample = simulate_tests(model, theta, design_of(data), rng), np.array([2, 0, 1])
    expected = Target(model, data).log_likelihood(points, 2, sample=sample).packed
    for order in range(3):
        found = CellLikelihood.of(model, data).packed(points, order, sample)
        np.testing.assert_allclose(found, expected[:, : found.shape[1]], rtol=1e-10, atol=1e-10)
    assert found.shape == expected.shape


def test_hundreds_of_levels_give_the_analysis_of_variance_and_compile_nothing_more():
    lm.fit(batches(20), "lognormal", "mle", effects="life ~ batch")
    before, table = jit.compilations, batches(200)
    fit = lm.fit(table, "lognormal", "mle", effects="life ~ batch")
    assert jit.compilations == before
    logs = np.log(table["time"]).reshape(200, 6)
    means = logs.mean(axis=1)
    sigma = np.sqrt(logs.var(axis=1).mean())
    estimates = [each.estimate for each in fit.parameters.values()]
    np.testing.assert_allclose(estimates, [means[0], sigma, *(means[1:] - means[0])], atol=1e-7)
    assert fit.parameters["life:batch[b150]"].sd == pytest.approx(sigma * np.sqrt(2 / 6), rel=1e-6)
    height = stats.norm.logpdf(logs, means[:, None], sigma).sum() - logs.sum()
    assert fit.inference.figures["log_likelihood"] == pytest.approx(height)
