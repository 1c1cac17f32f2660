"""Each scheme against a test run unit by unit, against theory, and against its own reading."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import lifemix as lm
from lifemix.rows.schemes import SCHEMES, parse_scheme, saved_scheme

REMOVALS, T = [2, 0, 1, 3], 0.35
ON_TEST = np.array([10, 7, 6, 4])  # before each failure
TESTS = 20_000


def observed(scheme, tests=TESTS):
    scheme, rng = parse_scheme(scheme), np.random.default_rng(1)
    return scheme.observe(rng.exponential(size=(tests, scheme.n)), rng)


def outcomes(seen):
    """Failures, duration and time on test."""
    return np.array([np.isfinite(seen.upper).sum(1), seen.lower.max(1), seen.lower.sum(1)])


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std() / len(values) ** 0.5 + 1e-12


def by_hand(rng, n, removals, stops=None, k=1, readouts=()):
    """Groups of k units. `removals(failure, time, groups left)`; `stops(failures)` is a time."""
    groups, times, total, now = list(rng.exponential(size=(n, k)).min(axis=1)), [], 0.0, 0.0
    readouts = list(readouts)

    def withdraw(count):
        for _ in range(min(count, len(groups))):
            groups.pop(rng.integers(len(groups)))

    while groups:
        events = {"failure": min(groups), "stop": max(now, stops(times)) if stops else np.inf}
        events["readout"] = readouts[0][0] if readouts else np.inf
        event = min(events, key=events.get)
        total, now = total + k * len(groups) * (events[event] - now), events[event]
        if event == "failure":
            groups.remove(now)
            times.append(now)
            withdraw(removals(len(times), now, len(groups)) if removals else 0)
        else:
            withdraw(readouts.pop(0)[1] if event == "readout" else n)
    return len(times), now, total


BY_HAND = {
    f"adaptive_progressive(removals={REMOVALS},T={T})": lambda rng: by_hand(
        rng, 10, lambda j, at, left: left if j == 4 else REMOVALS[j - 1] * (at <= T)
    ),
    f"progressive_hybrid(removals={REMOVALS},T={T})": lambda rng: by_hand(
        rng, 10, lambda j, *_: REMOVALS[j - 1], lambda _: T
    ),
    f"first_failure(removals={REMOVALS},k=3)": lambda rng: by_hand(
        rng, 10, lambda j, *_: REMOVALS[j - 1], k=3
    ),
    f"generalized_hybrid(n=10,k=2,R=5,T={T})": lambda rng: by_hand(
        rng, 10, None, lambda seen: np.inf if len(seen) < 2 else T if len(seen) < 5 else 0
    ),
    "progressive_type1(n=10,times=[0.2,0.7,1],removals=[3,3])": lambda rng: by_hand(
        rng, 10, None, readouts=[(0.2, 3), (0.7, 3), (1, 10)]
    ),
    "binomial_removals(n=10,m=4,p=0.3)": lambda rng: by_hand(
        rng, 10, lambda j, _, left: left if j == 4 else rng.binomial(left - (4 - j), 0.3)
    ),
}


@pytest.mark.parametrize("text", BY_HAND)
def test_a_scheme_gives_the_tests_that_are_run_by_hand(text):
    rng = np.random.default_rng(2)
    theirs = np.array([BY_HAND[text](rng) for _ in range(4000)]).T
    for own, other in zip(outcomes(observed(text)), theirs, strict=True):
        assert stats.ks_2samp(own, other, method="asymp").pvalue > 1e-4


def progressive_chances(time):
    """Of 0 to 4 failures by then: the failures of exponential lives are a Markov chain."""
    return linalg.expm(time * (np.diag([*-ON_TEST, 0]) + np.diag(ON_TEST, 1)))[0]


def integral(function, low, high):
    return integrate.quad(function, low, high)[0]


def adaptive_duration():
    """After T, those on test stay until the fourth failure."""
    rest = [sum(1 / (ON_TEST[j] - i) for i in range(4 - j)) for j in range(4)]
    return hybrid_duration() + progressive_chances(T)[:4] @ rest


def hybrid_duration():
    return integral(lambda t: 1 - progressive_chances(t)[4], 0, T)


def fewer_than(count, time):
    return stats.binom.cdf(count - 1, 10, -np.expm1(-time))


def generalized_failures():
    by_time = stats.binom(10, -np.expm1(-T))
    return by_time.pmf(range(11)) @ np.clip(range(11), 2, 5)


def binomial_duration():
    total = 0.0
    for removals in itertools.product(range(7), repeat=3):
        gone = np.cumsum([0, *removals])
        if gone[-1] <= 6:
            chance = stats.binom.pmf(removals, 6 - gone[:3], 0.3).prod()
            total += chance * (1 / (10 - np.arange(4) - gone)).sum()
    return total


def readout_failures():
    survivors = np.arange(11)
    left = stats.binom.pmf(survivors, 10, np.exp(-1)) @ np.maximum(survivors - 3, 0)
    return 10 * -np.expm1(-1) + left * -np.expm1(-0.5)


@pytest.mark.parametrize(
    ("text", "failures", "duration"),
    [
        (f"adaptive_progressive({REMOVALS},{T})", lambda: 4, adaptive_duration),
        (
            f"progressive_hybrid({REMOVALS},{T})",
            lambda: progressive_chances(T) @ np.arange(5),
            hybrid_duration,
        ),
        (f"first_failure({REMOVALS},k=3)", lambda: 4, lambda: (1 / ON_TEST).sum() / 3),
        (
            f"generalized_hybrid(n=10,k=2,R=5,T={T})",
            generalized_failures,
            lambda: (
                integral(lambda t: fewer_than(5, t), 0, T)
                + integral(lambda t: fewer_than(2, t), T, 20)
            ),
        ),
        ("binomial_removals(n=10,m=4,p=0.3)", lambda: 4, binomial_duration),
        ("progressive_type1(n=10,times=[1,1.5],removals=[3])", readout_failures, None),
    ],
)
def test_expected_failures_and_duration_are_those_of_theory(text, failures, duration):
    counts, ends, time_on_test = outcomes(observed(text))
    assert_mean(counts, failures())
    assert_mean(time_on_test, failures())  # at a hazard of 1, under any rule without foresight
    if duration:
        assert_mean(ends, duration())


@st.composite
def schemes(draw):
    removals = draw(st.lists(st.integers(0, 3), min_size=1, max_size=5))
    n, rank = sum(removals) + len(removals), len(removals)
    limit = draw(st.floats(0.01, 3))
    values = {"removals": removals, "n": n, "R": rank, "m": rank, "T": limit}
    values |= {"k": draw(st.integers(1, rank)), "p": draw(st.floats(0, 1))}
    values["times"] = [limit * (j + 1) for j in range(rank + 1)]
    kind = draw(st.sampled_from(list(SCHEMES.values())))
    return kind(**{name: values[name] for name in kind.__match_args__})


def survivors(data):
    rows = data.take(data.is_censored)
    return sorted(zip(rows.lower, rows.withdrawn, rows.count, strict=True))


@settings(max_examples=150)
@given(schemes())
def test_any_scheme_reads_back_its_own_text_and_its_own_tests(scheme):
    assert parse_scheme(str(scheme)) == scheme
    seen = observed(scheme, 3)
    for data in map(seen.data, range(3)):
        assert data.units == scheme.n
        assert survivors(scheme.complete(data)) == survivors(data)
        if scheme.name != "binomial_removals":
            assert survivors(scheme.complete(data.take(data.is_exact))) == survivors(data)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("adaptive_progressive(removals=[2,3,1],T=1.5)", [(1, 2), (4, 4)]),
        ("progressive_hybrid(removals=[2,0,1,3],T=5)", [(1, 2), (4, 1), (5, 4)]),
        ("first_failure(removals=[1,0,2],k=2)", [(1, 3), (2, 1), (4, 5)]),
        ("generalized_hybrid(n=9,k=3,R=6,T=1.5)", [(4, 6)]),
        ("generalized_hybrid(n=9,k=2,R=6,T=5)", [(5, 6)]),
        ("progressive_type1(n=9,times=[1.5,5,6],removals=[2,7])", [(1.5, 2), (5, 4)]),
    ],
)
def test_the_survivors_follow_from_the_failures(scheme, expected):
    assert [(at, n) for at, _, n in survivors(lm.read([4, 1, 2], scheme=scheme))] == expected


@pytest.mark.parametrize(
    ("times", "scheme", "message"),
    [
        ([1, 2], "adaptive_progressive(removals=[1,1,1],T=1)", "until failure number 3"),
        ([1, 7], "progressive_hybrid(removals=[1,1,1],T=5)", "Row 2 has a failure at 7"),
        ([1, 2, 3], "first_failure(removals=[1,1],k=2)", "Row 3 holds failure number 3"),
        ([1, 6, 7], "generalized_hybrid(n=9,k=2,R=5,T=5)", "Row 3 has a failure at 7"),
        ([1], "generalized_hybrid(n=9,k=6,R=5,T=5)", "Make k smaller"),
        ([1, 3], "progressive_type1(n=3,times=[2,5],removals=[2])", "Row 2.*no unit left"),
        ([1], "progressive_type1(n=9,times=[2,5],removals=[2,1])", "List 1, not 2"),
        ([1], "progressive_type1(n=9,times=[5,2],removals=[2])", "must rise"),
        ([1, 2], "binomial_removals(n=5,m=2,p=0.5)", "must list all 5 units"),
        ([1, "1.5+", 2], "binomial_removals(n=3,m=2,p=0.5)", "only at failures"),
        ([1], "binomial_removals(n=3,m=2,p=2)", "from 0 to 1"),
        ([1], ["type1(n=3,T=2)", "type1(n=4,T=2)"], "say the condition of each"),
        ([1], "type1(n=3,T=2) at a=1; type1(n=4,T=2) at a=1.0", "Two schemes are at a=1"),
        ([1], "type1(n=3,T=2) at a=1; type1(n=4,T=2) at b=1", "the same columns"),
    ],
)
def test_contradictions_are_refused(times, scheme, message):
    with pytest.raises(lm.InputError, match=message):
        lm.read(times, scheme=scheme)


def test_each_condition_adds_its_own_survivors():
    table = {"time": [5, 1, 2], "load": [1, 3, 3]}
    schemes = ["type1(n=4,T=9) at load=1", "type2(n=7,R=2) at load=3", "type1(n=2,T=8) at load=0.5"]
    data = lm.read(table, scheme=schemes)
    rows = data.take(data.is_censored)
    found = set(zip(rows.covariates["load"].values, rows.lower, rows.count, strict=True))
    assert found == {(1, 9, 3), (3, 2, 5), (0.5, 8, 2)}
    with pytest.raises(lm.InputError, match="is at load=1, which has no scheme"):
        lm.read(table, scheme=schemes[1:])


@dataclass
class Earlier(lm.Scheme):
    n: int
    R: int
    T: float

    def run(self, test):
        test.stop(self.T if test.failures_by(self.T) < self.R else test.failure(self.R))


def test_a_users_rule_in_plain_python_is_the_built_in_one():
    own, ours = observed(Earlier(8, 3, 0.4), 300), observed("type1_hybrid(n=8,R=3,T=0.4)", 300)
    np.testing.assert_array_equal([own.lower, own.upper], [ours.lower, ours.upper])
    assert survivors(lm.read([0.1, 0.2], scheme=Earlier(8, 3, 0.4))) == [(0.4, False, 6)]
    assert parse_scheme("earlier(n=8,R=3,T=0.4)", [Earlier]) == Earlier(8, 3, 0.4)


def test_a_rule_that_sees_the_future_is_refused():
    class Seer(lm.Scheme):
        n = 8

        def run(self, test):
            test.stop(test.failure(4) * 0.99)

    with pytest.raises(lm.InputError, match="before they happen"):
        observed(Seer(), 5)


def test_a_saved_scheme_of_a_users_is_never_taken_for_one_of_ours():
    saved = saved_scheme("type1(n=3,T=2)", 3, is_built_in=False)
    assert not saved.is_built_in
    with pytest.raises(lm.InputError, match="holds no code"):
        observed(saved, 1)
