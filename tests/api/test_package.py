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
