"""Settings for every test: no screen, one thread a process, and repeatable property tests."""

import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from lifemix.compat import arviz_container

os.environ["MPLBACKEND"] = "Agg"
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The first example may have to compile a formula, so time says nothing.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """ArviZ 0.23 writes a file on each day's first import, and crashes if two processes do so at
    once. So this process writes it before the workers start."""
    arviz_container({})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
