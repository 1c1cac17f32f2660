import mpmath as mp
import numpy as np
import pytest

from lifemix.inference import lindley, tierney_kadane
from lifemix.inference.contract import Options
from lifemix.inference.simulation import simulate_tests
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.reading.read import read
from lifemix.rows.schemes import parse_scheme
from lifemix.rows.table import Data

TIMES = np.array([0.11, 0.2, 0.35, 0.5, 0.9, 1.1, 1.4, 1.9, 2.6, 4.0, 5.5, 9.0])
DATA = Data.from_arrays(TIMES)
RATE = Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(3,2)"})
HYBRID = Model(
    "inverse_chen+inverse_compound_rayleigh",
    fixed={"beta1": 1.2, "beta2": 2.5},
    priors={"lam1": "gamma(0.5,0.5)", "lam2": "gamma(0.3,0.2)", "p1": "beta(2,2)"},
)
both = pytest.mark.parametrize("method", [lindley, tierney_kadane])


def fit(method, model, data, *losses):
    return method.infer(*match(model, data), Options(losses=losses))


def codes(found):
    return {caveat.code for caveat in found.caveats}


@pytest.mark.parametrize(
    ("method", "means"),
    [
        (lindley, [0.4215785076, 2.157394092, 3.111420845]),
        (tierney_kadane, [0.4200716449, 2.168891736, 3.113993131]),
    ],
)
def test_the_hybrid_example(method, means):
    found = fit(method, HYBRID, read("hybrid_example"))
    assert found.point == pytest.approx(means, rel=1e-8)
    assert found.parameters["p2"].estimate == pytest.approx(1 - means[0], abs=1e-3)
    assert found.caveats == ()


def test_lindley_is_its_formula_with_derivatives_taken_in_high_precision():
    model = Model("weibull", {"shape": "gamma(2,2)", "scale": "gamma(3,1)"})
    found = fit(lindley, model, DATA, "linex(0.5)", "ge(0.8)", "weighted_balance").parameters

    def likelihood(k, s):
        return sum(
            mp.log(k / s) + (k - 1) * mp.log(x / s) - (x / s) ** k for x in map(mp.mpf, TIMES)
        )

    def derivative(f, point, *along):
        return mp.diff(f, tuple(point), (along.count(0), along.count(1)))

    top = mp.findroot(lambda *at: [derivative(likelihood, at, i) for i in (0, 1)], (0.9, 2.0))
    sigma = mp.matrix([[-derivative(likelihood, top, i, j) for j in (0, 1)] for i in (0, 1)]) ** -1
    rho = [1 / top[0] - 2, 2 / top[1] - 1]

    def expect(g):
        def u(*along):
            return derivative(lambda _, scale: g(scale), top, *along)

        total = g(top[1])
        for i, j in np.ndindex(2, 2):
            total += (u(i, j) + 2 * u(i) * rho[j]) * sigma[i, j] / 2
            for k, m in np.ndindex(2, 2):
                total += derivative(likelihood, top, i, j, k) * sigma[i, j] * sigma[k, m] * u(m) / 2
        return float(total)

    mean, square = expect(lambda t: t), expect(lambda t: t**2)
    tilt, power = np.log(expect(lambda t: mp.exp(-t / 2))), np.log(expect(lambda t: t**-0.8))
    expected = {
        "linex(0.5)": (-2 * tilt, tilt + mean / 2),
        "ge(0.8)": (np.exp(-power / 0.8), power + 0.8 * expect(mp.log)),
        "weighted_balance": (square / mean, 1 - mean**2 / square),
    }
    for loss, result in found["scale"].losses.items():
        assert (result.estimate, result.risk) == pytest.approx(expected[loss], rel=1e-7)


def test_lindley_expands_about_the_posterior_mode_where_there_is_no_mle():
    found = fit(lindley, RATE, Data.from_arrays(TIMES, np.inf))
    # For a gamma posterior the expansion of the mean is exact.
    assert found.parameters["alpha"].estimate == pytest.approx(3 / (2 + TIMES.sum()), rel=1e-7)
    assert "about its own mode" in found.notes[0]


def test_tierney_kadane_is_stirlings_formula_for_a_gamma_posterior():
    def log_laplace(power, rate):
        return (power + 0.5) * mp.log(power) - power - (power + 1) * mp.log(rate)

    def log_ratio(h=0, q=0):
        power, rate = mp.mpf(2 + len(TIMES)), mp.mpf(2 + TIMES.sum())
        return log_laplace(power + h, rate + q) - log_laplace(power, rate)

    alpha = fit(tierney_kadane, RATE, DATA, "linex(2)", "ge(2)").parameters["alpha"]
    mean, mean_log = mp.exp(log_ratio(1)), mp.diff(log_ratio, 0)
    assert alpha.sd == pytest.approx(float(mp.sqrt(mp.exp(log_ratio(2)) - mean**2)), rel=1e-9)
    assert alpha.losses["linex(2)"].risk == pytest.approx(float(log_ratio(q=2) + 2 * mean), 1e-8)
    assert alpha.losses["ge(2)"].risk == pytest.approx(float(log_ratio(-2) + 2 * mean_log), 1e-5)


def test_tierney_kadane_is_exact_for_a_signed_normal_mean():
    model = Model("lognormal", {"mu": "normal(-3,0.5)"}, {"sigma": 2})
    found = fit(tierney_kadane, model, DATA, "ge(1)")
    precision = 4 + len(TIMES) / 4
    mean, mu = (-12 + np.log(TIMES).sum() / 4) / precision, found.parameters["mu"]
    assert (mu.estimate, mu.sd) == pytest.approx((mean, precision**-0.5), rel=1e-7)
    assert codes(found) == {"undefined_loss"}


@both
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_any_time_unit(method, unit):
    def scale(unit):
        model = Model("weibull", {"scale": f"gamma(2,{1 / unit})"})
        return fit(method, model, Data.from_arrays(TIMES * unit), "linex(1e-13)").parameters[
            "scale"
        ]

    plain, scaled = scale(1.0), scale(unit)
    assert (scaled.estimate / unit, scaled.sd / unit) == pytest.approx((plain.estimate, plain.sd))
    slight = scaled.losses["linex(1e-13)"]
    assert slight.estimate / scaled.estimate == pytest.approx(1, abs=0.02)
    assert slight.risk / (1e-13 * scaled.sd) ** 2 == pytest.approx(0.5, abs=0.1)


@both
@pytest.mark.parametrize("count", [10**6, 10**9])
def test_very_many_units(method, count):
    alpha = fit(method, RATE, Data.from_arrays(TIMES, count=count)).parameters["alpha"]
    shape, rate = 3 + 12 * count, 2 + count * TIMES.sum()
    assert alpha.estimate == pytest.approx(shape / rate, rel=1e-7)
    assert alpha.sd == pytest.approx(shape**0.5 / rate, rel=1e-3)


@both
def test_without_an_interior_peak_everything_is_null(method):
    found = fit(method, RATE.replace({"alpha": "gamma(0.5,1)"}), Data.from_arrays(TIMES, np.inf))
    assert (found.parameters["alpha"].estimate, found.parameters["alpha"].sd) == (None, None)
    assert codes(found) == {"approximation_unreliable"}
    assert (found.draws > 0).all()


@both
def test_an_infinite_expectation_is_not_approximated(method):
    found = fit(method, RATE, DATA, "linex(-40)")
    assert found.parameters["alpha"].losses["linex(-40)"].estimate is None
    assert codes(found) == {"infinite_expectation"}


def test_lindley_gives_no_value_outside_the_range():
    found = fit(lindley, RATE.replace({"alpha": "gamma(2,100)"}), DATA)
    assert found.parameters["alpha"].estimate is None
    assert codes(found) == {"approximation_unreliable"}


def test_lindley_owns_up_to_a_loss_too_steep_for_it():
    found = fit(lindley, RATE, DATA, "linex(30)")
    assert codes(found) == {"approximation_unreliable"}


def test_a_possible_but_poor_answer_is_flagged():
    found = fit(tierney_kadane, Model("weibull_rate"), Data.from_arrays(TIMES * 1e9))
    assert found.parameters["theta"].estimate is not None
    assert "approximation_unreliable" in codes(found)


@both
def test_exchangeable_components_are_numbered_and_other_modes_are_named(method):
    logs = np.linspace(-0.1, 0.1, 10)
    data = Data.from_arrays(np.exp([*(logs + 5), *logs, *logs]))
    exchangeable = Model("lognormal+lognormal", fixed={"sigma1": 0.1, "sigma2": 0.1})
    found = fit(method, exchangeable, data)
    assert found.point == pytest.approx([2 / 3, 0, 5], abs=0.02)
    assert found.caveats == ()
    assert "multimodal" in codes(fit(method, exchangeable.replace(fixed={"sigma2": 0.101}), data))


@both
def test_many_samples_at_once_agree_with_single_fits(method):
    truth = np.array([[0.45, 1, 2]] * 3 + [[1e-9, 1, 2]])
    scheme = parse_scheme("type2(n=30,R=25)")
    samples = simulate_tests(HYBRID, truth, scheme, np.random.default_rng(0), True)
    model, options = HYBRID.placed(samples.data(0)), Options(losses=("se", "ge(0.5)"))
    many = method.replicate(model, samples, options)
    assert many.causes == (None, None, None, "empty_component")
    for i in range(3):
        one = method.infer(model, samples.data(i), options).parameters
        for loss in options.losses:
            results = [one[name].losses[loss] for name in model.free]
            assert many.estimates[loss][i] == pytest.approx([each.estimate for each in results])
            risks = np.array([each.risk for each in results], dtype=float)
            assert many.risks[loss][i] == pytest.approx(risks, rel=1e-5, nan_ok=True)


@both
def test_unlabelled_samples_at_once_give_what_each_gives_alone(method):
    model, truth = Model("weibull+weibull"), np.tile([0.4, 2, 1, 5, 10], (3, 1))
    scheme = parse_scheme("type1(n=150,T=12)")
    samples = simulate_tests(model, truth, scheme, np.random.default_rng(0), False)
    model, options = model.placed(samples.data(0)), Options(losses=("se",))
    many = method.replicate(model, samples, options)
    for i in range(3):
        one = method.infer(model, samples.data(i), options).parameters
        expected = [one[name].losses["se"].estimate for name in model.free]
        assert many.estimates["se"][i] == pytest.approx(expected, rel=1e-5)
