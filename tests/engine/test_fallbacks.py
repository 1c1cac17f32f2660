"""Break each part of the fast path. The answer must stay right, and a note must say why."""

import os

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import softmax

import lifemix as lm
from lifemix.engine import code_cache, jit, kernel, nutpie_bridge
from lifemix.engine.fallbacks import noting_fallbacks
from lifemix.engine.kernel import Formula, Rows, add_sums, summing_kernel
from lifemix.engine.target import Target
from lifemix.families.logspace import pt

LIVES = np.array([3.0, 5.5, 9.0, 14.0, 21.0])
SCALES = np.linspace(0.01, 200, 200_000)
posix = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")


def assert_exponential_posterior(fit, log_prior):
    mass = softmax(log_prior - LIVES.size * np.log(SCALES) - LIVES.sum() / SCALES)
    found = fit.parameters["scale"]
    assert abs(found.estimate - mass @ SCALES) < 4 * found.mcse < found.sd


@pytest.fixture
def no_machine_code(monkeypatch):
    def refuse():
        raise OSError("cannot allocate executable memory")

    def break_it():
        monkeypatch.setattr(jit, "_engine", refuse)
        monkeypatch.setattr(jit, "_addresses", {})
        monkeypatch.setattr(kernel, "_interpreted", {})

    return break_it


def test_without_machine_code_a_fit_is_the_same(no_machine_code):
    compiled = lm.fit("windshield", "gamma", "mle")
    no_machine_code()
    interpreted = lm.fit("windshield", "gamma", "mle")
    np.testing.assert_allclose(interpreted.summary(), compiled.summary(), rtol=1e-7)
    assert "executable memory" in " ".join(interpreted.to_dict()["notes"])
    assert "slower" not in " ".join(compiled.to_dict()["notes"])


@pytest.mark.parametrize("broken", ["core", "machine code"])
def test_nuts_goes_by_pm_sample(broken, no_machine_code, monkeypatch):
    if broken == "core":
        monkeypatch.setattr(nutpie_bridge, "_core", object)
    else:
        no_machine_code()
    model = lm.Model("exponential", {"scale": "lognormal(2,0.5)"})
    fit = lm.fit(LIVES, model, seed=1, draws=400, chains=2)
    assert_exponential_posterior(fit, stats.lognorm(0.5, scale=np.exp(2)).logpdf(SCALES))
    assert "so NUTS was run by pm.sample" in " ".join(fit.to_dict()["notes"])


def test_an_operation_that_cannot_be_compiled_is_evaluated_by_pytensor():
    def graph(point, _, row):
        return pt.log(pt.gammainc(point[0], row[0] * point[1]))

    at, times, out = np.array([[2.5, 0.7]]), np.array([1.0, 4.0]), np.zeros((1, 6))
    with noting_fallbacks() as notes:
        summing = summing_kernel(Formula("incomplete gamma", graph, 2, 0, 1, False), 2)
        rows = Rows.counted(np.ones(2), [times])
        add_sums(summing, at, np.zeros((1, 1)), rows, np.zeros(1, dtype=np.int64), out)

    def total(a, b):
        return sum(mp.log(mp.gammainc(a, 0, x * b, regularized=True)) for x in times)

    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    np.testing.assert_allclose(out[0], [float(mp.diff(total, at[0], n)) for n in orders], 1e-6)
    assert "GammaInc" in notes[0]


PRIORS = {
    "weibull": (lambda: pm.Weibull.dist(2, 8), stats.weibull_min(2, scale=8).pdf),
    "truncated": (
        lambda: pm.Truncated.dist(pm.Gamma.dist(2, 0.2), lower=0, upper=12),
        lambda x: (x < 12) * stats.gamma(2, scale=5).pdf(x),
    ),
    "mixture": (
        lambda: pm.NormalMixture.dist([0.25, 0.75], mu=[6, 15], sigma=[1, 2]),
        lambda x: 0.25 * stats.norm.pdf(x, 6, 1) + 0.75 * stats.norm.pdf(x, 15, 2),
    ),
    "no distribution function": (
        lambda: pm.SkewNormal.dist(alpha=1, mu=2, sigma=8),
        stats.skewnorm(1, 2, 8).pdf,
    ),
}


@pytest.mark.parametrize("name", PRIORS)
def test_any_pymc_distribution_is_a_prior(name):
    dist, density = PRIORS[name]
    fit = lm.fit(LIVES, lm.Model("exponential", {"scale": dist()}), seed=1)
    with np.errstate(divide="ignore"):
        assert_exponential_posterior(fit, np.log(density(SCALES)))
    height = np.exp(Target(fit.model, fit.data).log_prior([7.0], natural=True).value[0])
    assert height == pytest.approx(density(7.0) / np.trapezoid(density(SCALES), SCALES), rel=3e-3)


def test_priors_that_print_alike_do_not_share_code():
    def prior(transform):
        dist = pm.CustomDist.dist(
            1.0, dist=lambda mu, size: transform(pm.Normal.dist(mu, size=size))
        )
        return lm.Model("lognormal", {"mu": dist}).priors["mu"]

    first, second = prior(lambda x: 2 * x), prior(lambda x: 3 * x)
    assert str(first) == str(second)
    assert first.structure != second.structure


def test_a_family_may_be_written_with_pm_logp():
    class Borrowed(lm.Family):
        name = "borrowed"
        parameters = (lm.Parameter("shape"), lm.Parameter("scale", time_power=1))

        def logpdf(self, x, shape, scale):
            return pm.logp(pm.Weibull.dist(shape, scale), x)

        def logsf(self, x, shape, scale):
            return pt.log1mexp(pm.logcdf(pm.Weibull.dist(shape, scale), x))

    ours, theirs = (lm.fit("windshield", lm.Model(f), "mle") for f in ("weibull", Borrowed()))
    np.testing.assert_allclose(theirs.summary(), ours.summary(), rtol=1e-5)


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("LIFEMIX_CACHE", str(tmp_path))
    code_cache.write("first", b"code")
    assert code_cache.read("first") == b"code"
    return tmp_path / "kernels"


def test_a_valid_file_under_another_name_is_not_loaded(kernels):
    (kernels / "first.o").rename(kernels / "second.o")
    assert code_cache.read("second") is None


@posix
@pytest.mark.parametrize(("place", "mode"), [(".", 0o777), (".", 0o770), ("..", 0o777)])
def test_a_folder_that_others_can_write_is_not_used(kernels, place, mode):
    (kernels / place).chmod(mode)
    with noting_fallbacks() as notes:
        assert code_cache.read("first") is None
        code_cache.write("second", b"code")
    assert [path.name for path in kernels.iterdir()] == ["first.o"]
    assert "LIFEMIX_CACHE" in notes[0]


@posix
def test_a_file_that_others_can_write_or_own_is_not_loaded(kernels, monkeypatch):
    (kernels / "first.o").chmod(0o666)
    assert code_cache.read("first") is None
    (kernels / "first.o").chmod(0o600)
    monkeypatch.setattr(os, "geteuid", lambda: kernels.stat().st_uid + 1)
    assert code_cache.read("first") is None
