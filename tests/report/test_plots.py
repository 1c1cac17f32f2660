import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifemix as lm
from lifemix.errors import InputError
from lifemix.prediction.bands import hazard_trends
from lifemix.report import plots
from lifemix.report.plots import files
from lifemix.rows.table import Data
from tests.report.fits import HOSTILE, labelled_fit, single_fit, with_draws, with_two_modes


def new_axis():
    return Figure().add_subplot()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("plot", ["survival", "probability", "hazard", "density"])
def test_a_curve_is_drawn_on_the_axis_given_with_band_components_and_units(plot):
    given = new_axis()
    ax = getattr(plots, f"plot_{plot}")(labelled_fit(), given)
    names = legend_of(ax)
    assert ax is given
    assert ax.get_xlabel() == "Time (hours)"
    assert "95% band" in names
    assert any(name.startswith(f"Component 1 ({HOSTILE})") for name in names)
    ax.figure.savefig(io.BytesIO(), format="svg")  # fails if the label is read as mathematics


def test_the_mle_is_a_straight_line_on_weibull_paper():
    fit = single_fit("mle")
    ax = plots.plot_probability(fit, new_axis())
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()[:120]).T
    slopes = np.diff(y) / np.diff(x * np.log(10))
    np.testing.assert_allclose(slopes, fit.parameters["shape"].estimate, rtol=1e-6)


def test_a_lognormal_fit_is_a_straight_line_on_its_own_paper():
    fit = lm.fit(single_fit("mle").data, "lognormal", "mle", seed=1)
    ax = plots.plot_probability(fit, new_axis())
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()).T
    slopes = np.diff(y) / np.diff(x * np.log(10))
    np.testing.assert_allclose(slopes, 1 / fit.parameters["sigma"].estimate, rtol=1e-6)
    assert plots.probability_chart(fit, "weibull").title == "Weibull probability plot"
    with pytest.raises(InputError, match="Did you mean 'lognormal'"):
        plots.plot_probability(fit, paper="lognorm")


def test_the_data_have_a_band_of_their_own():
    ax = plots.plot_survival(single_fit("mle"), new_axis())
    seen = plots.survival_chart(single_fit("mle")).observed
    place = np.searchsorted(-seen.after, -0.5)
    assert "95% band of the data" in legend_of(ax)
    binomial = 2 * 1.96 * np.sqrt(0.25 / 80)  # nothing is censored before the median
    assert seen.band[1][place] - seen.band[0][place] == pytest.approx(binomial, rel=0.03)


def test_right_truncated_data_are_drawn_as_the_whole_population_would_be():
    rng, truth = np.random.default_rng(1), stats.weibull_min(2, scale=10)
    lives, horizon = truth.rvs(6000, random_state=rng), rng.uniform(2, 15, 6000)
    data = Data.from_arrays(lives[lives < horizon], right_truncation=horizon[lives < horizon])
    seen = plots.survival_chart(lm.fit(data, "weibull", "mle", seed=1)).observed
    assert abs(seen.after - truth.sf(seen.times)).max() < 0.05  # Kaplan–Meier is 0.25 away


def test_return_levels_of_several_fits():
    weibull = single_fit("mle")
    exponential = lm.fit(weibull.data, "exponential", "mle", seed=1)
    chart = plots.return_level_chart([weibull, exponential], longest=500)
    scale = exponential.parameters["scale"].estimate
    assert chart.periods[-1] == pytest.approx(500)
    np.testing.assert_allclose(chart.levels[1].values, scale * np.log(chart.periods), rtol=1e-6)
    assert (chart.band[0] < chart.levels[0].values).all()
    ax = plots.plot_return_level({"a": weibull, "b": exponential}, new_axis())
    assert legend_of(ax) == ["a", "Its 95% band", "b", "Data"]


def test_prior_against_posterior_for_a_quantity():
    """With a gamma prior on a constant hazard, the B10 life is inverse gamma before and after."""
    data = single_fit("mle").data
    model = lm.Model("weibull_rate", priors={"alpha": "gamma(3,200)"}, fixed={"theta": 1})
    fit = lm.fit(data, model, "exact", seed=1)
    gammas = (3, 200), (3 + data.failed, 200 + data.lower.sum())
    for shown, (a, b) in zip(plots.prior_and_posterior(fit, "b_life(10)"), gammas, strict=True):
        truth = stats.invgamma(a, scale=-b * np.log(0.9))
        np.testing.assert_allclose(truth.cdf(shown.quantiles), [0.5, 0.025, 0.975], atol=0.02)
        density = truth.pdf(shown.values) * (shown.values if shown.is_log else 1)
        np.testing.assert_allclose(shown.density, density, atol=0.1 * density.max())
    assert legend_of(plots.plot_prior_posterior(fit, new_axis(), "alpha"))[0].startswith("prior")
    with pytest.raises(InputError, match="no proper priors"):
        plots.plot_prior_posterior(single_fit("mle"), new_axis(), "shape")


def test_the_band_is_that_of_the_draws():
    fit = single_fit("nuts")
    chart, (shape, scale) = plots.survival_chart(fit), fit.inference.draws.reshape(-1, 2).T
    place = np.argmin(abs(chart.whole.values - 0.5))
    shares = stats.weibull_min.sf(chart.times[place], shape, scale=scale)
    found = [chart.band[0][place], chart.whole.values[place], chart.band[1][place]]
    low, high = np.quantile(shares, [0.025, 0.975])
    assert found == pytest.approx([low, shares.mean(), high], abs=0.2 * shares.std())


def test_the_observed_curve_is_kaplan_meier():
    data = single_fit("mle").data
    seen = plots.survival_chart(single_fit("mle")).observed
    censored = stats.CensoredData.right_censored(data.lower, data.is_censored)
    np.testing.assert_allclose(seen.after, stats.ecdf(censored).sf.evaluate(seen.times))


def test_inspection_data_are_drawn_by_turnbull():
    data = Data.from_arrays([0, 1, 2, 3], [1, 2, 3, np.inf], count=[10, 30, 40, 20])
    seen = plots.probability_chart(lm.fit(data, "weibull", "mle", seed=1)).observed
    assert seen.name == "Turnbull"
    np.testing.assert_allclose(seen.plotting_positions(), [[1, 2, 3], [0.1, 0.4, 0.8]], atol=1e-6)


def test_late_entry_starts_the_observed_curve_from_the_fit():
    lives = stats.weibull_min(2, scale=10).rvs(3000, random_state=1)
    fit = lm.fit(Data.from_arrays(lives[lives > 8], entry=8), "weibull", "mle", seed=1)
    chart = plots.survival_chart(fit)
    fitted = np.interp(chart.observed.times, chart.times, chart.whole.values)
    assert abs(chart.observed.after - fitted).max() < 0.03


def test_a_million_rows_become_few_points_with_both_tails_whole():
    lives = np.sort(np.random.default_rng(1).weibull(2, 1_000_000))
    seen = plots.probability_chart(
        replace(single_fit("mle"), data=Data.from_arrays(lives))
    ).observed
    assert seen.times.size < 1000
    assert (seen.times[0], seen.times[-1]) == (lives[0], lives[-1])
    assert abs(np.diff(seen.after)).max() < 0.004


def test_separate_modes_replace_the_components():
    chart = plots.survival_chart(with_two_modes(single_fit("nuts")))
    names = [line.name for line in chart.parts]
    assert names == ["Explanation A (70% likely)", "Explanation B (30% likely)"]
    np.testing.assert_allclose(chart.parts[1].values, np.exp(-chart.times / 50))


def test_a_marginal_follows_weighted_draws():
    """Nodes on a grid, weighted as a gamma density: the result must not show the grid."""
    nodes = np.linspace(1, 4.5, 80)
    truth = stats.gamma(60, scale=1 / 25)
    draws = np.column_stack([nodes, np.full(80, 100.0)])
    fit = with_draws(single_fit("nuts"), np.repeat(draws, 200, 0), np.repeat(truth.pdf(nodes), 200))
    shown = plots.marginal(fit, "shape")
    np.testing.assert_allclose(shown.density, truth.pdf(shown.values), atol=0.05)


def test_a_marginal_keeps_narrow_modes_apart():
    rng = np.random.default_rng(1)
    scales = np.r_[rng.normal(25, 0.7, 2400), rng.normal(80, 2, 1600)]
    shown = plots.marginal(with_draws(single_fit("nuts"), np.c_[scales, scales]), "scale")
    assert shown.density.max() == pytest.approx(0.6 * stats.norm.pdf(0, scale=0.7), rel=0.15)


def test_traces_and_posteriors_take_one_axis_or_many():
    fit = single_fit("nuts")
    ax = plots.plot_trace(fit, new_axis(), "scale")
    assert len(ax.lines) == 4
    assert ax.lines[2].get_ydata()[0] == fit.inference.draws[2, 0, 1]
    assert [ax.get_xlabel() for ax in plots.plot_posterior(fit)] == ["shape", "scale (hours)"]
    with pytest.raises(InputError, match="one axis for each"):
        plots.plot_posterior(fit, new_axis())
    with pytest.raises(InputError, match="Did you mean 'shape'"):
        plots.plot_trace(fit, parameter="shap")
    with pytest.raises(InputError, match="runs no chains"):
        plots.plot_trace(single_fit("mle"))


def test_several_fits_share_one_empirical_curve():
    weibull = single_fit("mle")
    exponential = lm.fit(weibull.data, "exponential", "mle", seed=1)
    chart = plots.ecdf_chart({"_a": weibull, "b": exponential})
    scale = weibull.data.lower.sum() / weibull.data.failed
    np.testing.assert_allclose(chart.parts[1].values, -np.expm1(-chart.times / scale), rtol=1e-6)
    assert legend_of(plots.plot_ecdf({"_a": weibull}, new_axis()))[-1].startswith("_a (KS 0.")
    with pytest.raises(InputError, match="other data"):
        plots.plot_ecdf([weibull, labelled_fit()], new_axis())


def test_only_trends_that_the_draws_agree_on_are_reported():
    def trends(shapes):
        draws = np.column_stack([shapes, np.full(200, 100.0)])
        return hazard_trends(with_draws(single_fit("nuts"), draws), 1, 300)

    assert trends(np.linspace(1.5, 3, 200)) == [(True, 1, 300)]
    assert trends(np.linspace(0.4, 0.8, 200)) == [(False, 1, 300)]
    assert trends(np.linspace(0.7, 3, 200)) == []


def test_known_distributions():
    known = lm.distribution("weibull+immortal", p1=0.2, shape1=0.5, scale1=1e-6)
    chart = plots.distribution_chart(known, "survival")
    np.testing.assert_allclose(chart.whole.values, 0.8 + 0.2 * np.exp(-np.sqrt(chart.times / 1e-6)))
    ax = plots.plot_distribution(known, new_axis(), "mean_residual_life")
    assert ax.texts[0].get_text() == "Infinite at every age"
    assert plots.distribution_png(known).startswith(b"\x89PNG")


def test_files_do_not_depend_on_the_users_settings():
    import matplotlib

    draw = files.drawings(single_fit("mle"))["hazard"]
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        styled = files.render(draw, "svg")
    assert styled == files.render(draw, "svg")


def test_a_fit_has_only_the_figures_that_its_method_can_give():
    assert list(files.drawings(single_fit("nuts")))[3:] == ["posterior", "trace"]
    assert list(files.drawings(single_fit("mle")))[3:] == ["posterior"]
    assert list(plots.png_files(lm.fit("carbon_fibre", "lomax", "mle"))) == [
        "survival.png",
        "probability.png",
        "hazard.png",
    ]


@pytest.mark.parametrize(
    ("quantity", "scales"), [("return_level(100)", np.log(100)), ("mean_residual_life(30)", 1.0)]
)
def test_every_kind_of_quantity_is_plotted(quantity, scales):
    """Under an exponential distribution, each is a known multiple of the scale."""
    fit = lm.fit(single_fit("mle").data, "exponential", "exact", quantities=quantity, seed=1)
    scale = plots.marginal(fit, "scale").quantiles
    np.testing.assert_allclose(plots.marginal(fit, quantity).quantiles, scales * scale, rtol=1e-4)
    labels = [ax.get_xlabel() for ax in plots.plot_posterior(fit)]
    assert labels == ["scale (hours)", f"{quantity} (hours)"]
