import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lifemix as lm
from analyses.common import building, examples, simulations
from analyses.common.page import REPOSITORY, Page
from lifemix.papers import PAPERS


def test_a_printed_value_agrees_to_its_last_digit_or_within_monte_carlo_error():
    assert examples.agrees("2.13", 2.125)
    assert not examples.agrees("2.15529", 2.12529)
    assert examples.agrees("2.15529", examples.Noisy(2.12529, 0.01))
    assert not examples.agrees("2.15529", None)


def test_a_paper_is_built_again_until_its_prose_holds_and_then_skipped(tmp_path, monkeypatch):
    name, answers = "icicr_type1_hybrid", iter([False, True])
    script = SimpleNamespace(PARTS={"a": lambda page: page.confirm(next(answers), "all is well")})
    monkeypatch.setitem(sys.modules, f"analyses.{name}", script)
    first, *later = (building.build(Page(name, tmp_path, quick=True)) for _ in range(3))
    assert "says that all is well" in first[0]
    assert later == [[], []]
    assert next(answers, None) is None


def test_rebuilding_one_part_keeps_the_rest_of_the_page_and_of_its_table(tmp_path):
    page = Page("generalized_rayleigh_type1", tmp_path, only=["modes"])
    shutil.copytree(REPOSITORY / "analyses" / "results" / page.name, page.results)
    before = pd.read_csv(page.results / "examples.csv")
    assert building.build(page) == []
    assert set(page.blocks) == {"modes", "modes_mended"}
    pd.testing.assert_frame_equal(pd.read_csv(page.results / "examples.csv"), before)
    old, new = ((root / page.place).read_text(encoding="utf-8") for root in (REPOSITORY, tmp_path))
    assert new == old


def committed(name, root):
    page = Page(name, REPOSITORY, keep_studies=True)
    return Page(name, root), simulations.simulate(page)


@pytest.mark.parametrize("name", PAPERS)
def test_every_cell_is_committed_and_every_printed_value_has_its_counterpart(name, tmp_path):
    page, found = committed(name, tmp_path)
    arms = found.rows[["scheme", "truth", "prior", "method"]].drop_duplicates()
    assert len(arms) == len(found.study.arms)
    assert found.rows["reps_used"].max() <= found.study.reps == 1000
    printed = simulations.printed(page).drop(columns=["table", *simulations.PLACE])
    values = printed.drop(columns="misprint", errors="ignore").count().sum()
    assert len(simulations.judge(page, found)) == values


def test_the_type2_hybrid_study_agrees_with_its_paper_and_a_shifted_one_would_not(tmp_path):
    page, found = committed("icicr_type2_hybrid", tmp_path)
    assert simulations.verdicts(page, "", simulations.judge(page, found), True) >= 0.97
    assert page.refuted == []
    found.rows["value"] *= 1.05
    assert simulations.verdicts(page, "", simulations.judge(page, found), True) < 0.8
    assert page.refuted == ["the study is reproduced"]


def test_the_transmuted_study_censors_a_tenth_and_a_fifth(tmp_path):
    arms = simulations.study_of(Page("transmuted_lomax_type1", tmp_path)).arms
    shares = pd.Series(lm.distribution(a.model, **a.truth).sf(a.scheme.T) for a in arms)
    assert shares.round(4).value_counts().to_dict() == {0.1: 24, 0.2: 24}


@pytest.mark.parametrize("statistic", ["mean", "mse"])
def test_the_studies_agree_with_cells_simulated_without_this_package(statistic, tmp_path):
    theirs = pd.read_csv(Path(__file__).with_name("independent_simulations.csv")).fillna("")
    for name, cells in theirs.groupby("paper"):
        rows = committed(name, tmp_path)[1].rows
        both = cells.merge(simulations.choose(rows, statistic=statistic, loss=["", "se"]))
        z = (both["value"] - both[statistic]) / np.hypot(both["mcse"], both[f"{statistic}_mcse"])
        assert len(both) == len(cells)
        assert z.abs().max() < 4, both[z.abs() >= 4].to_string()
