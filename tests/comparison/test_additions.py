import numpy as np
import pytest

import lifemix as lm
from benchmarks.misfit import one_group
from lifemix.comparison.additions import read_additions
from lifemix.comparison.candidates import Candidate, alternatives_to, with_additions
from lifemix.comparison.conclusions import TermVerdict
from lifemix.errors import InputError


def table():
    load, line = np.tile([1.0, 2, 4], 40), np.repeat(["east", "west"], 60)
    return {"time": np.tile(one_group(60), 2) / load, "load": load, "line": line}


def test_one_comparison_says_which_effects_matter():
    effects = ["life ~ log(load) + line", "shape ~ factor(load)"]
    found = lm.compare(table(), "weibull", effects=effects, seed=1)
    assert found.choice.effects == ("life ~ log(load)",)
    assert "life ~ log(load) matters" in found.finding
    assert "no clear need for life ~ line" in found.finding
    assert "no clear need for shape ~ factor(load)" in found.finding
    assert "* weibull less b,c" in repr(found)
    alone = lm.fit(table(), "weibull", "mle", effects="life ~ log(load)")
    assert found.choice.aic == pytest.approx(alone.to_dict()["aic"])


def candidates(formulas, effects=(), shared=()):
    plain = [Candidate(formula, lm.Model(formula)) for formula in formulas]
    return with_additions(plain, read_additions(effects, shared))


def test_each_model_takes_the_additions_that_suit_it():
    single, mixture = candidates(["weibull", "weibull+weibull"], ["p1 ~ line"], ["shape"])
    assert not single.additions
    assert mixture.model == lm.Model("weibull+weibull", shared=["shape"], effects="p1 ~ line")
    assert [each.model.shared for each in mixture.reductions().values()] == [("shape",), ()]


def test_an_addition_that_suits_no_model_is_an_error():
    with pytest.raises(InputError, match="p1"):
        candidates(["weibull", "lognormal"], ["p1 ~ line"])
    with pytest.raises(InputError, match="--share life"):
        candidates(["weibull+weibull"], shared=["life"])


def test_a_term_stays_while_its_product_does():
    (full,) = candidates(["weibull"], ["life ~ load*line"])
    assert [each.name for each in full.reductions().values()] == [
        "weibull without life ~ load:line"
    ]


def test_alternatives_have_the_effects_of_the_fit():
    model = lm.Model("weibull+weibull", effects=["life2 ~ log(load)", "p1 ~ line"])
    found = {each.name: each.model.effects.texts for each in alternatives_to(model)}
    assert found["lognormal"] == ("life ~ log(load)",)
    assert found["weibull*weibull"] == ("life1 ~ log(load)", "life2 ~ log(load)")


def test_a_term_matters_only_if_it_gains_more_than_a_negligible_elpd():
    (term,) = read_additions(["life ~ line"], [])
    assert "matters" in str(TermVerdict(term, 4.5))
    assert "weak evidence: it raises the elpd by 0.2" in str(TermVerdict(term, 0.2))
