import subprocess
import sys

import pytest

import lifemix as lm


@pytest.mark.parametrize("name", lm.__all__)
def test_every_public_name_exists_and_is_explained(name):
    assert getattr(lm, name).__doc__


def test_a_misspelt_name_is_an_attribute_error():
    assert not hasattr(lm, "fitt")


@pytest.mark.parametrize(
    "first", ["", "import lifemix.papers", "from lifemix.families import gamma"]
)
def test_families_and_papers_are_both_lists_and_packages_in_any_import_order(first):
    code = (
        f"{first}\nimport lifemix as lm\n"
        "print(len(lm.families()), len(lm.papers()), lm.families.Weibull.name,"
        " lm.papers.icicr_type2_hybrid.model(priors='informative').k)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "24 5 weibull 2\n", done.stderr


def test_the_released_import_path_of_predictions_still_works():
    from lifemix.results.prediction import band, bears_on_every_answer, predict

    fit = lm.fit([10, 20, 60], "exponential", "mle", seed=1)  # a mean life of 30
    assert band(fit, "reliability", [30]).estimate == pytest.approx([0.367879], rel=1e-5)
    assert predict(fit, b_life=50)["b_life"]["50"]["estimate"] == pytest.approx(20.7944, rel=1e-5)
    assert predict(result=fit, b_life=50) == predict(fit, b_life=50)
    assert bears_on_every_answer("poor_fit")
    assert not bears_on_every_answer("weakly_identified")
