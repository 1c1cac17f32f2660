"""The examples in the docstrings of `lifemix.pymc` give what they show."""

import doctest

import pytest

from lifemix.pymc import builder, distribution, likelihood


@pytest.mark.parametrize("module", [builder, distribution, likelihood], ids=lambda m: m.__name__)
def test_the_examples(module):
    found = doctest.testmod(module)
    assert found.attempted
    assert not found.failed
