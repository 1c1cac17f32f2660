import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifemix as lm
from lifemix.families.exponential import Exponential


@pytest.fixture(scope="module")
def fit():
    return lm.fit("carbon_fibre", "weibull", seed=1)


def test_fit_takes_lists_and_the_options_of_read():
    fit = lm.fit(failures=[10, 20, 30], survivors=[60], model="exponential", method="MLE")
    assert fit.parameters["scale"].estimate == pytest.approx(40)


def test_a_fit_prints_its_warnings():
    assert "Warning (poor_fit)" in repr(lm.fit("carbon_fibre", "exponential", "mle", seed=1))


def test_a_narrow_interval_is_printed_with_ends_that_differ():
    data = {"time": [1000.01], "count": [4 * 10**11]}
    # The standard error is the estimate over the root of the count.
    assert "1000.0069  1000.0131" in str(lm.fit(data, "exponential", "mle"))


def test_a_loaded_fit_is_a_fit_and_says_the_same(fit, tmp_path):
    loaded = lm.load(fit.save(tmp_path / "run"))
    assert str(loaded) == str(fit)
    assert loaded.predict(b_life=10) == lm.predict(fit, b_life=10)
    assert "<table" in loaded._repr_html_()


def test_a_report_is_never_overwritten_unasked(fit, tmp_path):
    (path := tmp_path / "page.html").write_text("mine")
    with pytest.raises(lm.InputError, match="overwrite=True"):
        fit.report(path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    "name", ["survival", "probability", "hazard", "density", "trace", "posterior"]
)
def test_each_plot_draws_on_the_axis_given(fit, name):
    ax = Figure().subplots()
    chosen = {"parameter": "shape"} if name in ("trace", "posterior") else {}
    assert getattr(fit, f"plot_{name}")(ax, **chosen) is ax
    assert ax.has_data()


def test_progress_is_reported_to_a_function():
    steps = []
    lm.fit("carbon_fibre", "weibull", seed=1, progress=lambda text, share: steps.append(text))
    assert len(set(steps)) > 2


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"seed": 1.5}, "--seed"),
        ({"seed": True}, "--seed"),
        ({"level": "high"}, "--level"),
        ({"draws": 3}, "--draws"),
        ({"bootstrap": 0}, "--bootstrap"),
        ({"losses": [1]}, "--loss"),
        ({"progress": True}, "progress"),
        ({"prior": {}}, "`priors`"),
        ({"sheme": "type1(n=9,T=1)"}, "Did you mean 'scheme'"),
        ({"priors": "informative"}, "paper"),
        ({"model": 3}, "family"),
    ],
)
def test_bad_keywords_are_refused(keywords, words):
    with pytest.raises(lm.InputError, match=words):
        lm.fit("carbon_fibre", **keywords)


def test_a_distribution_takes_a_papers_name_and_shared_parameters():
    known = lm.distribution("generalized_rayleigh_type1", p1=0.5, alpha=1, lam1=1, lam2=2)
    assert known.sf(1) == pytest.approx((math.exp(-1) + math.exp(-4)) / 2)
    same = lm.distribution(
        "weibull+weibull", shared=["shape"], p1=0.5, shape=2, scale1=1, scale2=0.5
    )
    assert same.sf(1) == pytest.approx(known.sf(1))


def test_simulated_lives_and_labels_follow_the_model():
    values = {"p1": 0.3, "scale1": 2, "shape2": 3, "scale2": 50}
    data = lm.simulate("exponential+weibull", "type2(n=4000,R=4000)", values, seed=1)
    first = data.component == 1
    assert stats.binomtest(int(first.sum()), 4000, 0.3).pvalue > 1e-3
    assert stats.kstest(data.lower[first], stats.expon(scale=2).cdf).pvalue > 1e-3
    assert stats.kstest(data.lower[~first], stats.weibull_min(3, scale=50).cdf).pvalue > 1e-3


def test_simulations_without_a_seed_differ():
    samples = [lm.simulate("exponential", "type2(3,3)", {"scale": 1}).lower for _ in range(3)]
    assert len(np.unique(samples)) > 3


@pytest.mark.parametrize(
    ("model", "scheme", "values", "words"),
    [
        ("exponential", "type1(n=1e12,T=1)", {"scale": 1}, "Lower n"),
        ("weibull", "type1(n=50,T=1)", {"shape": 1e-5, "scale": 1}, "floating-point"),
        ("exponential+immortal", "type2(n=50,R=50)", {"p1": 0.1, "scale1": 1}, "never ends"),
    ],
)
def test_a_test_that_cannot_be_simulated_is_refused(model, scheme, values, words):
    with pytest.raises(lm.InputError, match=words):
        lm.simulate(model, scheme, values, seed=1)


def test_a_set_of_priors_is_refused_for_a_family_of_your_own_as_for_any_other():
    class Mine(Exponential):
        name = "mine"

    for model in ("exponential", "mine"):
        with pytest.raises(lm.InputError, match="chooses among a paper's priors"):
            lm.fit("carbon_fibre", model, families=[Mine], prior_set="informative")


def test_answers_are_not_dropped_in_silence_when_no_report_is_saved(tmp_path):
    fit = lm.fit("windshield", "weibull", "mle", seed=1)
    with pytest.raises(lm.InputError, match="report=True"):
        fit.save(tmp_path / "run", answers=fit.predict(b_life=10))
