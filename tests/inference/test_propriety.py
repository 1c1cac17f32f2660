"""Each verdict here follows from integrating one parameter out by hand."""

import numpy as np
import pytest

from lifemix.errors import NoEstimateError
from lifemix.families import FAMILIES
from lifemix.inference import propriety
from lifemix.inference.propriety import lacks_own_failures, require_proper
from lifemix.inference.propriety.rules import ROUTES, Tally, known_fault
from lifemix.inference.propriety.search import searched_fault
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.observed import Observed
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

TIMES = np.array([0.4, 0.9, 1.3, 1.8, 2.2, 2.9, 3.5, 4.6])


def rows(failures=TIMES, labels=0, survivors=3, unit=1.0):
    failed = Data.from_arrays(np.multiply(failures, unit), component=labels)
    if not survivors:
        return failed
    return failed.followed_by(Data.from_arrays(5 * unit, np.inf, count=survivors))


def model_of(formula, priors, **more):
    return Model(formula, dict(pair.split("=") for pair in priors.split()), **more)


PLAIN, NONE, ONE, TWO = rows(), rows([]), rows([1.3]), rows([1.3, 2.9])
BOTH, FIRST = rows(labels=[1, 2] * 4), rows(labels=1)
SHARED = {"shared": ["alpha"]}
RAYLEIGHS = "generalized_rayleigh+generalized_rayleigh"

# (formula, priors, other arguments, data)
IMPROPER = [
    ("exponential", "scale=flat", {}, ONE),
    ("exponential", "scale=reciprocal", {}, NONE),
    ("weibull", "scale=flat", {}, PLAIN),
    ("weibull", "scale=flat", {"fixed": {"shape": 0.125}}, PLAIN),
    ("weibull", "shape=reciprocal scale=reciprocal", {}, ONE),
    ("weibull", "shape=flat scale=reciprocal", {}, rows([2.0] * 3, survivors=0)),
    ("weibull_rate", "alpha=flat theta=flat", {}, rows([0.01, 0.012], survivors=0)),
    ("gamma", "scale=flat", {}, PLAIN),
    ("loglogistic", "scale=flat", {}, PLAIN),
    ("lognormal", "mu=flat sigma=reciprocal", {}, ONE),
    ("lognormal", "mu=flat sigma=flat", {}, TWO),
    ("lognormal", "mu=flat", {}, NONE),
    ("lomax", "alpha=reciprocal theta=reciprocal", {}, PLAIN),
    ("lomax", "alpha=flat theta=gamma(0.4,1)", {}, PLAIN),
    ("lomax", "theta=flat", {}, PLAIN),
    ("inverse_compound_rayleigh", "lam=reciprocal beta=reciprocal", {}, PLAIN),
    ("generalized_rayleigh", "alpha=flat lam=flat", {}, rows([1.0, 1.05, 1.1], survivors=0)),
    ("generalized_exponential", "alpha=reciprocal lam=reciprocal", {}, NONE),
    ("weibull+weibull", "shape2=reciprocal", {}, PLAIN),
    ("weibull+weibull", "scale2=reciprocal", {}, FIRST),
    ("weibull+weibull", "p1=reciprocal", {}, PLAIN),
    ("weibull+weibull", "scale=flat", {"shared": ["scale"]}, PLAIN),
    ("exponential+exponential", "scale2=flat", {}, rows(labels=[1] * 7 + [2])),
    ("exponential*exponential", "scale2=reciprocal", {}, PLAIN),
    ("lognormal*weibull", "mu1=flat", {}, PLAIN),
    ("transmuted_lomax+transmuted_lomax", "alpha1=flat beta1=flat", {}, BOTH),
    ("lomax+lomax", "alpha=flat theta1=gamma(0.5,1) theta2=gamma(0.5,1)", SHARED, BOTH),
    (RAYLEIGHS, "alpha=flat lam1=flat lam2=flat", SHARED, PLAIN),
]
PROPER = [
    ("exponential", "scale=flat", {}, TWO),
    ("exponential", "scale=reciprocal", {}, ONE),
    ("weibull", "scale=flat shape=uniform(0.5,10)", {}, PLAIN),
    ("weibull", "scale=flat", {"fixed": {"shape": 0.25}}, PLAIN),
    ("weibull", "shape=reciprocal scale=reciprocal", {}, TWO),
    ("weibull", "shape=flat scale=reciprocal", {}, PLAIN),
    ("weibull", "shape=flat scale=reciprocal", {}, rows(unit=1e9)),
    ("weibull_rate", "alpha=flat", {"fixed": {"theta": 2}}, NONE),
    ("weibull_rate", "alpha=flat theta=flat", {}, PLAIN),
    ("gamma", "shape=reciprocal scale=reciprocal", {}, PLAIN),
    ("loglogistic", "shape=reciprocal scale=reciprocal", {}, PLAIN),
    ("lognormal", "mu=flat sigma=reciprocal", {}, TWO),
    ("lognormal", "mu=flat sigma=flat", {}, rows(TIMES[:3])),
    ("lomax", "alpha=flat theta=gamma(2,1)", {}, PLAIN),
    ("lomax", "alpha=reciprocal", {}, PLAIN),
    ("lomax", "alpha=reciprocal", {"fixed": {"theta": 1.5}}, ONE),
    ("inverse_chen", "lam=reciprocal beta=reciprocal", {}, PLAIN),
    ("generalized_rayleigh", "alpha=flat lam=flat", {}, PLAIN),
    ("generalized_exponential", "alpha=reciprocal lam=reciprocal", {}, PLAIN),
    ("lindley", "theta=flat", {}, NONE),
    ("weibull+immortal", "shape1=reciprocal scale1=reciprocal", {}, PLAIN),
    ("weibull+weibull", "shape=reciprocal", {"shared": ["shape"]}, PLAIN),
    ("weibull+weibull", "p1=reciprocal scale1=reciprocal", {}, FIRST),
    ("exponential*exponential", "scale1=reciprocal scale2=reciprocal", {}, BOTH),
    ("weibull_rate*exponential", "alpha1=flat", {"fixed": {"theta1": 2}}, PLAIN),
    ("lomax+lomax", "alpha=flat theta1=gamma(0.8,1) theta2=gamma(0.8,1)", SHARED, BOTH),
    (RAYLEIGHS, "alpha=flat lam1=flat lam2=flat", SHARED, BOTH),
]


def named(cases):
    return [pytest.param(*case, id=f"{case[0]} {case[1]}") for case in cases]


@pytest.mark.parametrize(("formula", "priors", "more", "data"), named(IMPROPER))
def test_refuses(formula, priors, more, data):
    with pytest.raises(NoEstimateError, match="improper") as refusal:
        require_proper(*match(model_of(formula, priors, **more), data))
    assert refusal.value.cause == "improper"
    assert any(pair in str(refusal.value) for pair in priors.split())


@pytest.mark.parametrize(("formula", "priors", "more", "data"), named(PROPER))
def test_accepts(formula, priors, more, data):
    assert require_proper(*match(model_of(formula, priors, **more), data)) is None


@pytest.mark.parametrize(
    ("formula", "priors", "data"),
    [
        ("exponential", "scale=flat", ONE),
        ("weibull", "scale=flat", PLAIN),
        ("lomax", "alpha=reciprocal theta=reciprocal", PLAIN),
        ("lomax", "theta=flat", PLAIN),
    ],
)
def test_the_search_finds_what_the_rules_prove(formula, priors, data):
    model, data = match(model_of(formula, priors), data)
    assert known_fault(model, Tally.of(data, model.k))
    assert searched_fault(model, data, [pair.split("=")[0] for pair in priors.split()])


def test_routes_name_real_parameters():
    for family, routes in ROUTES.items():
        names = {parameter.name for parameter in FAMILIES[family].parameters}
        for route in routes:
            assert set(route.moves) <= names
            assert isinstance(route.decay, float) or route.decay in names


def test_proper_priors_cost_nothing(monkeypatch):
    for name in ("Tally", "known_fault", "searched_fault"):
        monkeypatch.delattr(propriety, name)
    bounded = model_of("transmuted_lomax+weibull", "p1=flat lam1=flat")
    assert require_proper(*match(bounded, NONE)) is None


def test_samples_are_judged_by_their_own_failures():
    times = np.tile([1.0, 2.0, 3.0, 4.0], (3, 1))
    upper = np.where(times < 4, times, np.inf)
    observed = Observed(times, upper, np.zeros(times.shape, bool), np.zeros(4))
    samples = Samples(observed, np.array([[1, 2, 2, 1], [1, 1, 2, 2], [1, 1, 1, 2]]))

    def lacking(priors):
        return lacks_own_failures(model_of("exponential+exponential", priors), samples).tolist()

    assert lacking("scale2=reciprocal") == [False, False, True]
    assert lacking("scale2=flat") == [False, True, True]
    assert lacking("scale2=gamma(1,1)") == [False, False, False]
