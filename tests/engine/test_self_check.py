import ctypes
import math

import numpy as np
import pytest

from lifemix.engine import jit, kernel, self_check
from lifemix.engine.fallbacks import noting_fallbacks
from lifemix.families.logspace import pt

TIMES = np.array([0.5, 2.0, 3000.0])


@pytest.fixture
def fresh_engine(monkeypatch, tmp_path):
    monkeypatch.setenv("LIFEMIX_CACHE", str(tmp_path))
    monkeypatch.setattr(jit, "_addresses", {})
    monkeypatch.setattr(kernel, "_interpreted", {})
    monkeypatch.setattr(jit, "_fingerprint", lambda: str(tmp_path))  # new names for new code
    self_check._faulty_function.cache_clear()
    yield tmp_path
    self_check._faulty_function.cache_clear()


def survival():
    """exp(-2 t), and the notes on how it was computed."""
    formula = kernel.Formula("decay", lambda point, _, row: pt.exp(-point[0] * row[0]), 1, 0, 1)
    with noting_fallbacks() as notes:
        return kernel.evaluate(formula, np.array([[2.0]]), np.empty(0), TIMES)[0], notes


def test_sound_code_passes(fresh_engine):
    values, notes = survival()
    assert (values.tolist(), notes) == (pytest.approx(np.exp(-2 * TIMES).tolist()), [])


def test_an_exp_that_is_wrong_only_far_out_is_not_used(fresh_engine, monkeypatch):
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
    faulty = signature(lambda x: x + 1 if x < -1000 else math.exp(x) if x < 709 else math.inf)
    jit._llvm().add_symbol("faulty_exp", ctypes.cast(faulty, ctypes.c_void_p).value)
    compile_source = jit._compile
    monkeypatch.setattr(
        jit, "_compile", lambda source: compile_source(source.replace("@exp(", "@faulty_exp("))
    )
    values, (note,) = survival()
    assert values == pytest.approx(np.exp(-2 * TIMES))
    assert "exp gives wrong values" in note


def test_miscompiled_code_is_neither_used_nor_cached(fresh_engine, monkeypatch):
    self_check.require_sound_functions()
    before, compile_source = set(fresh_engine.rglob("*.o")), jit._compile
    monkeypatch.setattr(
        jit, "_compile", lambda source: compile_source(source.replace("fmul", "fadd"))
    )
    values, (note,) = survival()
    assert values == pytest.approx(np.exp(-2 * TIMES))
    assert "disagrees with NumPy" in note
    assert set(fresh_engine.rglob("*.o")) == before
