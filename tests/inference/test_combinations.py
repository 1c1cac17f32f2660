"""Families, kinds of row, effects and methods, crossed, through fit, save, load and predict."""

import pytest

from benchmarks.combinations import Case, faults
from lifemix.inference.methods import METHODS

CASES = [Case.of(seed) for seed in range(2, 9)]  # the first two are slow mixtures


def test_the_cases_cover_every_method_and_kind_of_row():
    assert {case.method for case in CASES} == set(METHODS)
    assert len({case.rows for case in CASES}) == 7


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.formula}-{case.method}")
def test_a_fit_is_sound_and_survives_saving(case, tmp_path):
    assert faults(case, tmp_path / "run") == []
