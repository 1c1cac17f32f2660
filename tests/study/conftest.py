import pytest


@pytest.fixture
def record():
    """One exponential under Type-II censoring, where every answer has a closed form."""
    return {
        "model": "exponential",
        "schemes": ["type2(n=12,R=8)"],
        "methods": ["mle"],
        "reps": 200,
        "seed": 3,
        "truths": {"a": {"scale": 2.0}},
    }
