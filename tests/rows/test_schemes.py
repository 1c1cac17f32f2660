import numpy as np
import pytest

from lifemix.errors import InputError, NoEstimateError
from lifemix.reading.read import read
from lifemix.rows.schemes import parse_scheme

SCHEMES = [
    "type1(n=8,T=1)",
    "type2(n=8,R=5)",
    "type1_hybrid(n=8,R=5,T=1)",
    "type2_hybrid(n=8,R=5,T=1)",
    "progressive(removals=[2,0,1,1])",
]


def survivors(data):
    rows = data.take(data.is_censored)
    return list(zip(rows.lower.tolist(), rows.count.tolist(), strict=True))


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("type1(n=10,T=5)", [(5, 7)]),
        ("type1(n=3,T=5)", []),
        ("type2(n=10,R=3)", [(4, 7)]),
        ("type1_hybrid(n=10,R=3,T=5)", [(4, 7)]),
        ("type1_hybrid(n=10,R=6,T=5)", [(5, 7)]),
        ("type2_hybrid(n=10,R=2,T=5)", [(5, 7)]),
        ("type2_hybrid(n=10,R=3,T=3)", [(4, 7)]),
        ("progressive(removals=[2,0,5])", [(1, 2), (4, 5)]),
        ("progressive(removals=[0*2, 7])", [(4, 7)]),
        ("progressive(removals=[1, 9*0, 3 * 2])", [(1, 1), (2, 3), (4, 3)]),
    ],
)
def test_survivors_are_added_where_the_test_left_them(scheme, expected):
    data = read([4, 1, 2], scheme=scheme)
    assert survivors(data) == expected
    assert data.in_service.any() == (bool(expected) and not scheme.startswith("progressive"))


@pytest.mark.parametrize(
    ("times", "scheme", "message"),
    [
        ([1, 2, 7], "type1(n=10,T=5)", "Row 3 has a failure at 7"),
        ([1, 2, 3], "type1(n=2,T=5)", "Row 3 holds failure number 3"),
        ([1, 2], "type2(n=9,R=3)", "only 2"),
        ([1, 2, 3], "type1_hybrid(n=9,R=2,T=5)", "Row 3"),
        ([1, 2, 3], "progressive(removals=[1,1])", "Row 3"),
        ([1, "5+"], "type1(n=3,T=5)", "list 1 survivor"),
        ([1, "4+"], "type1(n=2,T=5)", "Row 2 has a survivor at 4"),
        ([1, "<4"], "type1(n=2,T=5)", "Row 2 has an interval"),
        ([1], "type2(n=3,R=4)", "R at most n"),
        ([1], "type1(n=2.5,T=1)", "whole number"),
        ([1], "type1(n=2,T=[1])", "positive time"),
        ([1], "progressive(removals=3)", "one removal count"),
        ([1], "progressive(removals=[0*1.5])", "with a whole count"),
        ([1], "progressive(removals=[0*-1])", "with a whole count"),
        ([1], "progressive(removals=[0*1e12])", "at most 1,000,000"),
        ([1], "tpye1(n=2,T=1)", "Did you mean 'type1'"),
    ],
)
def test_contradictions_are_refused(times, scheme, message):
    with pytest.raises(InputError, match=message):
        read(times, scheme=scheme)


@pytest.mark.parametrize("text", SCHEMES)
def test_a_simulated_test_is_what_its_failures_imply(text):
    scheme, rng = parse_scheme(text), np.random.default_rng(0)
    observed = scheme.observe(rng.exponential(size=(40, 8)), rng)
    for sample in range(40):
        data = observed.data(sample)
        assert data.units == 8
        assert survivors(scheme.complete(data.take(data.is_exact))) == survivors(data)


def test_progressive_spacings_are_those_of_exponential_theory():
    scheme, rng = parse_scheme(SCHEMES[-1]), np.random.default_rng(1)
    observed = scheme.observe(rng.exponential(size=(20_000, 8)), rng)
    failures = np.sort(observed.upper, axis=1)[:, :4]
    on_test = np.array([8, 5, 4, 2])
    spacings = np.diff(failures, prepend=0) * on_test
    assert spacings.mean(axis=0) == pytest.approx(1, abs=4 / np.sqrt(20_000))


def test_only_failures_show_their_component_and_alike_survivors_merge():
    lives = np.array([[3.0, 0.5, 2.0, 0.2]])
    observed = parse_scheme("type1(n=4,T=1)").observe(lives, None)
    data = observed.data(0, np.array([1, 2, 2, 1]))
    assert data.lower.tolist() == [0.2, 0.5, 1]
    assert (data.component.tolist(), data.count.tolist()) == ([1, 2, 0], [1, 1, 2])


def test_a_test_that_waits_for_an_immortal_unit_gives_no_data():
    observed = parse_scheme("type2(n=2,R=2)").observe(np.array([[1.0, np.inf]]), None)
    assert not observed.ended[0]
    with pytest.raises(NoEstimateError, match="never ends"):
        observed.data(0)
