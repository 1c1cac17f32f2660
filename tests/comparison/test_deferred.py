"""Starting the deferred candidates early must follow the evidence, and change no score."""

import numpy as np
import pytest

import lifemix as lm
from lifemix.comparison import selection
from lifemix.comparison.candidates import THREE, short_listed
from lifemix.comparison.scoring import Scorer
from lifemix.comparison.selection import plainly_needs_several
from lifemix.inference.contract import Options


def weak_and_sound(n, weak):
    rng = np.random.default_rng(5)
    return np.where(rng.random(n) < weak, 20 * rng.weibull(1.5, n), 900 * rng.weibull(3, n))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (weak_and_sound(4000, 0.05), True),
        (weak_and_sound(4000, 0), False),
        (weak_and_sound(300, 0.3), False),  # plain, but too small to be worth a guess
        # Two Weibulls beat one by far on these, but another single family explains them.
        (np.random.default_rng(5).lognormal(5, 1, 4000), False),
        (100 + 50 * np.random.default_rng(5).weibull(1.5, 4000), False),
    ],
    ids=["two groups", "one group", "few rows", "lognormal", "threshold"],
)
def test_only_a_plain_second_group_in_many_rows_starts_them_early(times, expected):
    data = lm.Data.from_arrays(times)
    models = [each.model for each in short_listed(data) if not each.is_deferred]
    assert plainly_needs_several(models, data, Options(seed=1)) is expected


@pytest.mark.parametrize("weak", [0.1, 0])
def test_the_guess_changes_no_score_and_repeats_no_work(monkeypatch, weak):
    data = lm.Data.from_arrays(weak_and_sound(150, weak))
    wanted = ("weibull", "weibull+weibull", THREE)
    candidates = [each for each in short_listed(data) if each.name in wanted]
    estimated, estimate = [], Scorer.estimate
    monkeypatch.setattr(
        Scorer, "estimate", lambda self: estimated.append(self.blank.model) or estimate(self)
    )

    def scores(guess):
        estimated.clear()
        monkeypatch.setattr(selection, "plainly_needs_several", lambda *_: guess)
        found = selection.ModelSelection(data, candidates, Options(seed=1)).completed()
        return [(each.model, each.elpd, each.aic, each.error) for each in found]

    late = scores(False)
    assert estimated.count(THREE) == (weak > 0)
    assert scores(True) == late
    assert estimated.count(THREE) == 1
