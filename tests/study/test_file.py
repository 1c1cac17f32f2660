import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.errors import InputError
from lifemix.study import read_study

MIXTURE = {
    "model": "weibull+weibull",
    "fixed": {"shape1": 2},
    "shared": [],
    "schemes": ["type1(n=10,T=1)", "type2(n=10,R=5)"],
    "methods": ["mle", "bayes"],
    "losses": ["se"],
    "intervals": ["wald", "hdi"],
    "labelled": True,
    "level": 0.9,
    "bootstrap": 50,
    "reps": 10,
    "seed": 1,
    "truths": {"a": {"p1": 0.4, "scale1": 1, "shape2": 1, "scale2": 3}},
    "priors": {"x": {"p1": "beta(2,2)"}, "y": {}},
}


def with_truth(**more):
    return {"truths": {"a": MIXTURE["truths"]["a"] | more}}


def test_the_mle_is_not_repeated_for_each_prior_and_methods_get_their_own_intervals():
    arms = read_study(MIXTURE).arms
    found = [(arm.method, arm.prior_name, arm.options.intervals) for arm in arms]
    assert found == 2 * [
        ("mle", None, ("wald",)),
        ("bayes", "x", ("hdi",)),
        ("bayes", "y", ("hdi",)),
    ]


@pytest.mark.parametrize("priors", [["y"], {"y": {"p1": "beta(1,3)"}}])
def test_a_truth_names_its_own_schemes_and_priors(priors):
    arms = read_study(MIXTURE | with_truth(schemes=["type1(n=7,T=2)"], priors=priors)).arms
    assert [(arm.scheme.n, arm.prior_name) for arm in arms] == [(7, None), (7, "y")]


def test_a_paper_brings_its_known_values_and_priors():
    truth = {"truths": {"a": {"p1": 0.45, "lam1": 1, "lam2": 2, "beta1": 1.5}}}
    record = {"model": "icicr_type2_hybrid", "schemes": "type1(n=9,T=1)", "methods": "exact"}
    (arm,) = read_study(record | truth).arms
    assert dict(arm.model.fixed) == {"beta1": 1.5, "beta2": 1.0}
    assert str(arm.model.priors["lam2"]) == "gamma(0.3,0.2)"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": ["mle"]}, "Did you mean 'methods'"),
        ({"methods": ["bayse"]}, "Did you mean 'bayes'"),
        ({"methods": ["mle", "mle"]}, "twice"),
        ({"bootstrap": 5}, "`bootstrap` takes a whole number from 20"),
        ({"methods": ["mle"]}, "gives the interval hdi"),
        ({"schemes": []}, "no scheme"),
        ({"schemes": ["type1(n=1e6,T=1)"]}, "limit"),
        ({"losses": ["linex(0)"]}, "zero for every estimate"),
        ({"reps": 0}, "`reps` takes a whole number"),
        ({"level": 95}, "between 0 and 1"),
        ({"labelled": "no"}, "true or false"),
        ({"truths": {"p1": 0.4}}, "Name each truth"),
        ({"truths": {"a": {"p1": 0.4}}}, "no value for scale1, shape2, scale2"),
        (with_truth(p1=1.5), "In truth 'a'.*p1"),
        (with_truth(shape1=3), "fixes it at 2"),
        (with_truth(reps=5), "Move it above"),
        (with_truth(priors=["z"]), "Unknown set of priors"),
        ({"priors": {"p1": "beta(2,2)"}}, "Name each set"),
        ({"priors": {"x": {"shape1": "gamma(1,1)"}}}, "shape1 is fixed"),
    ],
)
def test_a_wrong_study_is_refused_with_the_remedy(change, message):
    with pytest.raises(InputError, match=message):
        read_study(MIXTURE | change)


def test_unreadable_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        read_study(tmp_path / "none.toml")
    (tmp_path / "bad.toml").write_bytes(b"model = \xff")
    with pytest.raises(InputError, match="not valid TOML"):
        read_study(tmp_path / "bad.toml")


WORDS = st.sampled_from(["a", "p1", "priors", "schemes", "mle", "shape", "se", "flat", ""])
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.dates() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(list(MIXTURE)), VALUES)
def test_any_value_gives_a_study_or_a_plain_refusal(key, value):
    with contextlib.suppress(InputError):
        assert len(read_study(MIXTURE | {key: value}).fingerprint) == 16
