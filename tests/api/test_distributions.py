import numpy as np
import pytest
from scipy import stats

import lifemix as lm

EFFECTS = ["life1 ~ log(load)", "p1 ~ line"]
VALUES = {"p1": 0.2, "scale1": 3, "scale2": 50, "life1:log(load)": -2, "p1:line[west]": np.log(4)}
MIXTURE = "exponential+exponential"


def test_each_condition_is_simulated_with_its_own_weights_and_clock():
    schemes = [f"type2(n=4000,R=4000) at {at}" for at in ("load=1, line=east", "load=4, line=west")]
    data = lm.simulate(MIXTURE, schemes, VALUES, effects=EFFECTS, seed=1)
    assert "hold at load=2, line=east" in data.notes[0]
    for load, weight, scale in [(1, 0.2, 12), (4, 0.5, 0.75)]:
        rows = data.take(data.covariates["load"].values == load)
        weak = rows.lower[rows.component == 1]
        assert stats.binomtest(weak.size, 4000, weight).pvalue > 1e-3
        assert stats.kstest(weak, stats.expon(scale=scale).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("line", "weight"), [("east", 0.2), ("west", 0.5)])
def test_a_distribution_is_that_at_the_given_condition(line, weight):
    stated = {"reference": {"load": 2, "line": "east"}, "given": {"load": 4, "line": line}}
    known = lm.distribution(MIXTURE, effects=EFFECTS, **stated, **VALUES)
    assert known.sf(1) == pytest.approx(weight * np.exp(-1 / 0.75) + (1 - weight) * np.exp(-0.02))
    record = lm.describe(MIXTURE, VALUES, effects=EFFECTS, **stated)
    assert record["mean"] == pytest.approx(weight * 0.75 + (1 - weight) * 50)
    assert record["parameters"]["p1"] == 0.2


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"given": {"load": 1, "line": "east"}}, "Add --reference load=VALUE"),
        ({"reference": {"load": 1, "line": "east"}}, "Add --given load=VALUE"),
        (
            {"reference": {"load": 1, "line": "west"}, "given": {"load": 1, "line": "east"}},
            "measured from its first level",
        ),
        (
            {"reference": {"load": 1, "line": "east"}, "given": {"load": 1, "line": "wset"}},
            r"p1:line\[wset\]",
        ),
    ],
)
def test_a_condition_is_never_guessed(stated, message):
    with pytest.raises(lm.InputError, match=message):
        lm.describe(MIXTURE, VALUES, effects=EFFECTS, **stated)


def test_a_users_family_is_described_and_simulated_from_its_file(request):
    own = {"families": [request.config.rootpath / "tests/study/saved/rayleigh.py"]}
    assert lm.distribution("my_rayleigh", scale=2, **own).mean() == pytest.approx(np.pi**0.5)
    data = lm.simulate("my_rayleigh", "type2(n=500,R=500)", {"scale": 2}, seed=1, **own)
    assert stats.kstest(data.lower, stats.weibull_min(2, scale=2).cdf).pvalue > 1e-3
