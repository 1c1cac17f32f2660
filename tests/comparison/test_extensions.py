"""The terms that a comparison proposes itself: shipments as lots, and a shape for each level."""

import numpy as np
import pytest

import lifemix as lm
from benchmarks.calibration.bad_batches import warranty_table
from lifemix.comparison import Ranking, Score
from lifemix.comparison.additions import read_additions
from lifemix.comparison.candidates import Candidate, extensions, short_listed, with_additions
from lifemix.comparison.comparing import rank
from lifemix.comparison.conclusions import Structure
from lifemix.comparison.loo import Loo
from lifemix.comparison.ranking import ranked
from lifemix.inference.contract import Options
from tests.comparison.test_comparison import lives

OPTIONS = Options(seed=1)
SHARE, LIFE = "weibull+weibull with p1 ~ (1|Month)", "weibull with life ~ (1|Month)"


def shipments(bad):
    return lm.read(warranty_table(np.random.default_rng(3), bad).frame)


def proposed(data, candidates):
    return [each.name for each in extensions(candidates, data, OPTIONS)]


def test_lots_are_tried_only_if_shipments_differ_and_no_model_was_named():
    bad, even = shipments(2), shipments(0)
    assert proposed(bad, short_listed(bad)) == [SHARE, LIFE]
    assert proposed(even, short_listed(even)) == []
    assert proposed(bad, [Candidate("weibull", lm.Model("weibull"), is_named=True)]) == []


def test_lots_win_on_a_bad_shipment_and_end_its_warning():
    returns = {"2025-02": [2, None, None], "2025-03": [4, 21, None], "2025-04": [5, 48, 1]}
    data = lm.read({"Month": ["2025-01", "2025-02", "2025-03"], "Shipped": [1000] * 3, **returns})
    found = rank(data, short_listed(data)[:1], OPTIONS)
    assert found.recommended == LIFE
    assert "life ~ (1|Month) matters" in found.finding
    assert "groups_differ" not in {each.code for each in found.warnings}


@pytest.mark.parametrize(
    ("life_ahead", "recommended", "structure"),
    [
        (-5, SHARE, Structure.WEAK_SHARE),
        (-2, SHARE, Structure.SHARE_OR_LOTS),
        (0.4, SHARE, Structure.SHARE_OR_LOTS),
        (2, LIFE, Structure.SHARE_OR_LOTS),
        (5, LIFE, Structure.WHOLE_LOTS),
    ],
)
def test_the_two_models_with_lots_count_as_one_size(life_ahead, recommended, structure):
    data = shipments(2)
    share, life = extensions(short_listed(data), data, OPTIONS)

    def score(candidate, size, kind, elpd, place):
        loo = Loo(np.array([elpd]), np.ones(1), 0, np.zeros(1))
        return Score(
            candidate.name, size, structure=kind, candidate=candidate, loo=loo, place=place
        )

    scores = [score(share, 6, "mixture", 0, 0), score(life, 3, "single", life_ahead, 1)]
    conclusion = Ranking(data, ranked(scores), 1).conclusion
    assert (conclusion.choice, conclusion.structure) == (recommended, (structure,))


@pytest.mark.parametrize(
    ("shape", "recommended"), [(2, "weibull"), (5, "weibull with shape ~ design")]
)
def test_each_design_gets_its_own_shape_only_if_it_needs_one(shape, recommended):
    columns = {"time": [*lives(40), *lives(40, shape, 80)], "design": ["A"] * 40 + ["B"] * 40}
    data = lm.read(columns | {"load": [1, 2] * 40}, covariates=["design", "load"])
    candidates = with_additions(short_listed(data), read_additions(["life ~ design + load"], []))
    assert proposed(data, candidates)[:2] == [
        "weibull with shape ~ design",
        "lognormal with sigma ~ design",
    ]
    weibull = Candidate("weibull", lm.Model("weibull", effects="life ~ design"))
    assert rank(data, [weibull], OPTIONS).recommended == recommended
