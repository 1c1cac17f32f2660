import numpy as np
import pytest
from scipy import stats

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.papers import PAPERS

EVERY_SET = [(name, priors) for name, paper in PAPERS.items() for priors in paper.priors]


@pytest.mark.parametrize(("name", "priors"), EVERY_SET)
def test_every_unknown_has_a_stated_prior(name, priors):
    model = getattr(lm.papers, name).model(priors=priors)
    assert model.name == name
    assert set(model.priors) == set(model.free)


def test_gamma_priors_are_shape_and_rate():
    model = lm.papers.icicr_type2_hybrid.model()
    data = lm.read("hybrid_example")
    found = Target(model.placed(data), data).log_prior([0.3, 1.2, 2.5], natural=True).value
    expected = (
        stats.beta.logpdf(0.3, 2, 2)
        + stats.gamma.logpdf(1.2, 0.5, scale=1 / 0.5)
        + stats.gamma.logpdf(2.5, 0.3, scale=1 / 0.2)
    )
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("priors", "printed"),
    [("informative", (2.16871, 3.11245, 0.4205)), ("noninformative", (2.27681, 3.17076, 0.41543))],
)
def test_the_worked_example_gives_the_published_means(priors, printed):
    model = lm.papers.icicr_type2_hybrid.model(priors, fixed={"beta1": 1.2, "beta2": 2.5})
    found = lm.fit("hybrid_example", model, "exact", seed=1).parameters
    means = [found[name].estimate for name in ("lam1", "lam2", "p1")]
    np.testing.assert_allclose(means, printed, atol=1e-5)


def test_an_unknown_set_of_priors_lists_the_known_ones():
    with pytest.raises(lm.InputError, match="Choose from: informative"):
        lm.papers.icicr_type1_hybrid.model("noninformative")


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_gives_a_pymc_model_of_its_own_unknowns(name):
    model = PAPERS[name].model()
    plain = model.to_pymc(lm.read("hybrid_example"))
    assert {variable.name for variable in plain.free_RVs} == set(model.free)
