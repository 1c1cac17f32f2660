"""Every public call documents each of its parameters, and its example runs."""

import doctest
import inspect
import re

import pytest

import lifemix as lm

FUNCTIONS = [getattr(lm, name) for name in lm.__all__ if inspect.isfunction(getattr(lm, name))]
CLASSES = [getattr(lm, name) for name in lm.__all__ if inspect.isclass(getattr(lm, name))]
METHODS = [
    method
    for kind in CLASSES
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_") and ">>>" in (method.__doc__ or "")
]
FIT_METHODS = [lm.Fit.predict, lm.Fit.save, lm.Fit.report, lm.Fit.to_idata, lm.Fit.plot_survival]


def name_of(call):
    return call.__qualname__


@pytest.mark.parametrize("call", [*FUNCTIONS, *FIT_METHODS, lm.Model, lm.Loss], ids=name_of)
def test_every_parameter_is_documented(call):
    text = inspect.getdoc(call)
    listed = text.partition("Parameters\n----------\n")[2].split("\n\nReturns\n")[0]
    names = [name for name in inspect.signature(call).parameters if name != "self"]
    assert [name for name in names if not re.search(rf"\b{name}\b", listed)] == []
    assert ">>>" in text


@pytest.mark.parametrize(
    "call", [each for each in FUNCTIONS + CLASSES + METHODS if ">>>" in each.__doc__], ids=name_of
)
def test_the_example_gives_what_it_shows(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(call), names, name_of(call), None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [
        ("random_seed", "Did you mean 'seed'"),
        ("sed", "Did you mean 'seed'"),
        ("sheets", "Did you mean 'sheet'"),
        ("prior", "the keyword `priors`"),
    ],
)
def test_a_wrong_keyword_is_answered_with_the_right_one(keyword, advice):
    with pytest.raises(lm.InputError, match=advice):
        lm.fit("windshield", **{keyword: 1})


def test_the_questions_are_in_the_signature_of_the_function_too():
    assert {"families", "b_life", "spares"} <= set(inspect.signature(lm.predict).parameters)


def test_the_options_for_reading_are_in_the_signature():
    assert {"seed", "sheet", "steps"} <= set(inspect.signature(lm.fit).parameters)
