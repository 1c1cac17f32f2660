"""A user's family is checked once, and is known by what it computes."""

import json
import math
import pickle

import cloudpickle
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import lifemix as lm
from lifemix.families import FAMILIES, Family, Parameter
from lifemix.families.files import load_families
from lifemix.families.logspace import log1mexp
from lifemix.families.vetting import vetted


class Known(Family):
    name = "known"
    parameters = (Parameter("scale", time_power=1),)

    def __init__(self, shape=2.5):
        self.shape = shape

    def logsf(self, x, scale):
        return -((x / scale) ** self.shape)

    def logpdf(self, x, scale):
        return pt.log(self.shape / x) + self.shape * pt.log(x / scale) + self.logsf(x, scale)


class ByPyMC(Known):
    def logpdf(self, x, scale):
        return pm.logp(pm.Weibull.dist(self.shape, scale), x)

    def logsf(self, x, scale):
        return log1mexp(pm.logcdf(pm.Weibull.dist(self.shape, scale), x))


def altered(base, **methods):
    return type("Altered", (base,), methods)()


def test_the_fingerprint_follows_the_formulas():
    assert FAMILIES["weibull"].fingerprint == "weibull"
    assert Known().fingerprint == Known().fingerprint == vetted(Known()).fingerprint
    assert ByPyMC().fingerprint == ByPyMC().fingerprint
    assert len({f.fingerprint for f in (Known(), Known(2.5 + 1e-12), ByPyMC(), ByPyMC(2))}) == 4


def test_a_signature_knows_the_distribution_however_it_is_written():
    saved = json.loads(json.dumps(vetted(Known()).signature))
    assert vetted(Known()).matches(saved)
    assert not vetted(Known(2.501)).matches(saved)
    assert vetted(Known()).matches(vetted(ByPyMC()).signature)
    assert not FAMILIES["weibull"].matches(saved)
    assert not vetted(Known()).matches("known")


def test_a_model_keeps_the_family_as_it_was():
    family = Known(2.0)
    before = lm.Model(family)
    family.shape = 1.0
    after = lm.Model(family)
    found = [lm.distribution(model, scale=1).logsf(3) for model in (before, after)]
    assert found == pytest.approx([-9, -3])


def test_a_change_behind_its_back_is_noticed():
    shapes = [1.75]
    model = lm.Model(altered(Known, shape=property(lambda _: shapes[0], lambda *_: None)))
    shapes[0] = 3.0
    with pytest.raises(lm.InputError, match="changed since the model was made"):
        model.components[0].require_unchanged()


@pytest.mark.parametrize(
    ("family", "words"),
    [
        (altered(Known, logpdf=lambda f, x, s: Known.logpdf(f, x, s) + 0.01), "density of"),
        (altered(Known, logpdf=lambda f, x, s: Known.logpdf(f, x, s) + pt.log(s)), "density of"),
        (altered(ByPyMC, logsf=lambda f, x, s: -x / s), "density of"),
        (altered(Known, logcdf=lambda f, x, s: f.logsf(x, s)), "Correct logcdf"),
        (altered(Known, quantile=lambda f, a, b, s: s * (-a) ** 0.4), "Correct quantile"),
        (altered(Known, logsf=lambda f, x, s: pt.exp(-x / s)), "does not fall"),
        (altered(Known, logsf=lambda f, x, s: -math.log(x)), "not math.log"),
        (altered(Known, parameters=Parameter("scale")), "needs that comma"),
    ],
)
def test_a_wrong_family_is_refused(family, words):
    with pytest.raises(lm.InputError, match=words):
        lm.Model(family)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "immortal"])
def test_no_sound_family_is_refused(name):
    assert not vetted(altered(type(FAMILIES[name]))).is_built_in


class BareGev(Family):
    """As a paper prints it, with nothing said of the support."""

    name = "bare_gev"
    parameters = (
        Parameter("loc", -math.inf, time_power=1),
        Parameter("scale", time_power=1),
        Parameter("xi", -math.inf),
    )

    def logpdf(self, x, loc, scale, xi):
        t = (1 + xi * (x - loc) / scale) ** (-1 / xi)
        return (xi + 1) * pt.log(t) - t - pt.log(scale)

    def logsf(self, x, loc, scale, xi):
        return pt.log(-pt.expm1(-((1 + xi * (x - loc) / scale) ** (-1 / xi))))


@pytest.mark.parametrize("xi", [0.4, -0.4])
def test_formulas_are_completed_outside_their_support(xi):
    ours = lm.distribution(lm.Model(BareGev), loc=10, scale=1, xi=xi)
    theirs, x = stats.genextreme(-xi, 10, 1), np.array([1.0, 7.0, 9.0, 12.0, 13.0, 50.0])
    for curve in ("pdf", "sf", "cdf"):
        assert getattr(ours, curve)(x) == pytest.approx(getattr(theirs, curve)(x), abs=1e-14)
    assert ours.ppf([0.01, 0.99]) == pytest.approx(theirs.ppf([0.01, 0.99]))


FILE = """
import pytensor.tensor as pt
from lifemix import Family, Parameter

class Power(Family):
    parameters = (Parameter("scale", time_power=1),)
    def logsf(self, x, scale): return -((x / scale) ** self.k)
    def logpdf(self, x, scale):
        return pt.log(-self.k * self.logsf(x, scale) / x) + self.logsf(x, scale)

class Mine(Power):
    name, k = "weibull", 2
"""


def test_a_file_s_family_wins_over_a_built_in_and_travels(tmp_path):
    (path := tmp_path / "mine.py").write_text(FILE)
    (family,) = load_families([path])
    assert lm.Model("weibull", families=[family]).free == ("scale",)
    sent = pickle.loads(cloudpickle.dumps(family))
    assert sent.unvetted.fingerprint == family.fingerprint
    path.write_text(FILE.replace('", 2', '", 3'))
    assert load_families(path)[0].fingerprint != family.fingerprint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot be read"),
        ("x = 1", "defines no family"),
        ("\n1 / 0", "at line 2 with ZeroDivisionError"),
        ("class", "SyntaxError"),
        (FILE.replace("def logpdf", "def pdf"), "needs logpdf"),
        (FILE + 'class Other(Power): name, k = "weibull", 3', "Two different families"),
    ],
)
def test_a_bad_file_gets_a_clear_error(tmp_path, text, words):
    if text:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(lm.InputError, match=words):
        load_families([tmp_path / "mine.py"])
