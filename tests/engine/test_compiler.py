"""Graphs become machine code that computes what PyTensor and mpmath do."""

import ctypes
import math
import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifemix as lm
from lifemix.engine import jit
from lifemix.engine import kernel as kernel_module
from lifemix.engine.codegen import Vectors
from lifemix.engine.kernel import Formula, Rows, add_sums, evaluate, summing_kernel
from lifemix.engine.target import Target
from lifemix.families.logspace import pt

NO_SETTINGS = np.zeros((1, 1))
FUNCTIONS = {
    "exp": mp.exp,
    "expm1": mp.expm1,
    "log": mp.log,
    "log1p": mp.log1p,
    "log2": lambda x: mp.log(x, 2),
    "sqrt": mp.sqrt,
    "erf": mp.erf,
    "erfc": mp.erfc,
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "erfinv": mp.erfinv,
    "gammaln": mp.loggamma,
    "gamma": mp.gamma,
    "psi": mp.digamma,
    "sigmoid": lambda x: 1 / (1 + mp.exp(-x)),
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "arctan": mp.atan,
    "arcsinh": mp.asinh,
    "tan": mp.tan,
    "tanh": mp.tanh,
    "sinh": mp.sinh,
    "cosh": mp.cosh,
}


def formula(key, function):
    return Formula(("test", key), lambda point, _, row: function(point[0], row[0]), 1, 0, 1, False)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_sums_and_three_derivatives_match_mpmath(name):
    times, counts, at = np.linspace(0.2, 1.1, 7), np.arange(1.0, 8), 0.8
    kernel = summing_kernel(formula(name, lambda a, x: getattr(pt, name)(a * x)), 3)
    out = np.zeros((1, 4))
    rows = Rows.counted(counts, [times])
    add_sums(kernel, np.array([[at]]), NO_SETTINGS, rows, np.zeros(1, dtype=np.int64), out)

    def total(a):
        return sum(
            float(c) * FUNCTIONS[name](a * float(x)) for c, x in zip(counts, times, strict=True)
        )

    with mp.workdps(30):
        expected = [float(mp.diff(total, mp.mpf(at), order)) for order in range(4)]
    np.testing.assert_allclose(out[0], expected, rtol=1e-9)


@pytest.mark.parametrize("length", range(1, 19))
def test_every_row_is_computed_whatever_the_length(length):
    points, times = np.array([[2.0], [0.5], [3.0]]), np.linspace(1, 4, length)
    found = evaluate(formula("power", lambda a, x: x**a), points, NO_SETTINGS, times)
    np.testing.assert_allclose(found, times**points, rtol=1e-14)


@pytest.mark.parametrize("size", [0, 1, 8, 13])
@pytest.mark.parametrize("is_shared", [True, False])
def test_one_row_at_many_points(size, is_shared):
    points = np.linspace(0.5, 3, size)[:, None]
    times = np.array([1.7]) if is_shared else points + 1
    found = evaluate(formula("power", lambda a, x: x**a), points, NO_SETTINGS, times)
    assert found.shape == (size, 1)
    np.testing.assert_allclose(found, times**points, rtol=1e-14)


@pytest.mark.parametrize("skipped", [0, 1, 2])
def test_every_width_of_vector_gives_the_same_sum(skipped, monkeypatch):
    """Passing over the widest units gives the code of older processors."""
    monkeypatch.setattr(jit, "_VECTOR_UNITS", jit._VECTOR_UNITS[skipped:])
    monkeypatch.setattr(jit, "vectors", jit.vectors.__wrapped__)
    times, out = np.geomspace(0.01, 2000, 21), np.zeros((1, 2))  # some underflow
    kernel = summing_kernel(formula(("lanes", skipped), lambda a, x: pt.exp(-a * x)), 1)
    rows = Rows.counted(np.ones(21), [times])
    add_sums(kernel, np.array([[0.8]]), NO_SETTINGS, rows, np.zeros(1, dtype=np.int64), out)
    terms = np.exp(-0.8 * times)
    np.testing.assert_allclose(out[0], [terms.sum(), -times @ terms], rtol=1e-14)


def nested_choices(a, x):
    """`root` serves on both sides of the inner choice, and `log` in two choices."""
    root, log = pt.sqrt(a * x), pt.log1p(a * x)
    inner = pt.switch(x < 2, root * pt.exp(-a * x), root + log)
    return pt.switch(x < 1, pt.tanh(a * x), inner) + pt.switch(x > 3, log, 0.0)


@given(st.lists(st.floats(0.1, 4), min_size=1, max_size=20))
def test_each_row_gets_its_own_branch_whatever_its_neighbours_take(times):
    def exact(a, x):
        root, log = mp.sqrt(a * x), mp.log1p(a * x)
        inner = root * mp.exp(-a * x) if x < 2 else root + log
        return (mp.tanh(a * x) if x < 1 else inner) + (log if x > 3 else 0)

    out, rows = np.zeros((1, 3)), Rows.counted(np.ones(len(times)), [np.array(times)])
    kernel = summing_kernel(formula("nested", nested_choices), 2)
    add_sums(kernel, np.array([[0.8]]), NO_SETTINGS, rows, np.zeros(1, dtype=np.int64), out)
    with mp.workdps(30):
        expected = list(mp.diffs(lambda a: sum(exact(a, x) for x in times), mp.mpf(0.8), 2))
    np.testing.assert_allclose(out[0], np.array(expected, float), rtol=1e-11, atol=1e-13)


def test_a_branch_that_no_row_takes_is_not_computed(monkeypatch):
    seen = []
    spy = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: seen.append(x) or math.e)
    jit._llvm().add_symbol("spy", ctypes.cast(spy, ctypes.c_void_p).value)
    source = kernel_module.kernel_source
    monkeypatch.setattr(jit, "vectors", lambda: Vectors(4, {}))
    monkeypatch.setattr(kernel_module.self_check, "require_agreement", lambda *_: None)
    monkeypatch.setattr(
        kernel_module, "kernel_source", lambda *args: source(*args).replace("@tanh", "@spy")
    )
    choice = formula("spied", lambda a, x: pt.switch(x > 5, pt.tanh(a * x), x))
    found = evaluate(choice, np.ones((1, 1)), NO_SETTINGS, np.arange(8.0))
    assert found[0].tolist() == [0, 1, 2, 3, 4, 5, math.e, math.e]
    assert seen == [4, 5, 6, 7]


def two_groups(n, seed):
    rng = np.random.default_rng(seed)
    lives = np.where(rng.random(n) < 0.4, rng.weibull(2, n), 20 * rng.weibull(5, n))
    return lm.Data.from_arrays(np.minimum(lives, 21), np.where(lives < 21, lives, np.inf))


def test_new_data_and_prior_settings_compile_nothing():
    lm.fit(two_groups(200, 1), priors={"p1": "beta(2,2)"}, seed=1)
    before = jit.compilations
    fit = lm.fit(two_groups(317, 2), priors={"p1": "beta(3,1)"}, seed=1)
    assert fit.data.units == 317
    assert jit.compilations == before
    evaluate(formula("never seen", lambda a, x: a + x), np.ones((1, 1)), NO_SETTINGS, np.ones(1))
    assert jit.compilations == before + 1


def test_threads_do_not_change_a_digit(monkeypatch):
    data = two_groups(500, 3)
    target = Target(lm.Model("weibull+weibull").placed(data), data)
    points = np.random.default_rng(0).normal(0.5, 0.3, (4000, 5))
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("LIFEMIX_THREADS", threads)
        found.append(target.log_posterior(points, 1).packed)
    np.testing.assert_array_equal(*found)


def test_the_disk_cache_spares_pytensor_and_survives_damage(tmp_path):
    script = (
        "import sys, lifemix as lm; from lifemix.engine.curves import Curves;"
        "print(Curves(lm.Model('weibull')).logsf([[2.0, 1.0]], 3.0)[0, 0].round(9),"
        "'pytensor' in sys.modules)"
    )

    def run():
        env = {**os.environ, "LIFEMIX_CACHE": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split()

    assert run() == ["-9.0", "True"]
    assert run() == ["-9.0", "False"]
    for path in tmp_path.rglob("*.o"):
        path.write_bytes(path.read_bytes()[:-40])
    assert run() == ["-9.0", "True"]


def test_points_of_the_wrong_shape_never_reach_machine_code():
    data = two_groups(20, 1)
    target = Target(lm.Model("weibull").placed(data), data)
    with pytest.raises(ValueError, match="shape"):
        target.log_likelihood(np.zeros((2, 3)))
    with pytest.raises(ValueError, match="sample number"):
        target.log_likelihood(np.zeros((1, 2)), sample=np.array([-1]))


def test_the_gamma_function_has_its_sign_below_zero():
    x = np.array([0.5, -0.5, -1.5, -2.25])
    found = evaluate(
        formula("signed", lambda a, x: pt.gamma(a * x)), np.ones((1, 1)), NO_SETTINGS, x
    )
    np.testing.assert_allclose(found[0], [math.gamma(each) for each in x], rtol=1e-12)
