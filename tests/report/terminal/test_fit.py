from dataclasses import replace

import pytest
from scipy import stats

from lifemix.errors import Caveat
from lifemix.inference.contract import Summary
from lifemix.report.page.html import render_summary
from lifemix.report.terminal.fit import fit_text, model_hint
from tests.report.fits import single_fit, with_two_modes


def with_inference(**changes):
    fit = single_fit("nuts")
    return replace(fit, inference=replace(fit.inference, **changes))


def summary_of(known):
    return Summary(
        known.mean(), known.std(), median=known.median(), intervals={"eti": known.interval(0.95)}
    )


@pytest.mark.parametrize(
    ("summary", "misleads"),
    [
        (summary_of(stats.norm(0.01, 1)), False),
        (summary_of(stats.expon()), False),
        (summary_of(stats.lognorm(0.5)), False),
        (summary_of(stats.lognorm(1.5)), True),
        (Summary(8472.0, 9e4, median=59.0, intervals={"eti": (41.0, 86.0)}), True),
    ],
)
def test_the_median_leads_and_a_misleading_mean_is_marked(summary, misleads):
    fit = with_inference(quantities={"b_life(10)": summary})
    text = fit_text(fit)
    row = next(line.split() for line in text.splitlines() if line.startswith("b_life(10)"))
    assert float(row[1]) == pytest.approx(summary.median, rel=1e-3)
    assert row[4].endswith("*") == misleads
    for shown in (text, render_summary(fit)):
        assert ("The mean and sd of b_life(10) mislead" in shown) == misleads


def test_an_mle_leads_with_its_estimate():
    assert "median" not in fit_text(single_fit("mle"))


def test_headings_name_what_made_the_draws():
    fit = with_inference(sampler="importance resampling")
    assert "nuts (draws by importance resampling)" in fit_text(fit)
    assert "Bayesian, by importance resampling;" in render_summary(fit)
    assert "Bayesian, by PyMC NUTS;" in render_summary(with_inference(sampler="pymc nuts"))


def test_auto_is_suggested_only_where_it_may_help():
    sound = replace(single_fit("mle"), caveats=())
    doubted = replace(sound, caveats=(Caveat("poor_fit", ""),))
    assert "--model auto" in model_hint(sound, is_default=True)
    assert "--model auto" in model_hint(doubted, is_default=False)
    assert not model_hint(sound, is_default=False)
    assert not model_hint(replace(doubted, ranking={"recommended": "weibull"}), is_default=False)


def test_each_mode_has_a_column():
    lines = [line.split() for line in fit_text(with_two_modes(single_fit("nuts"))).splitlines()]
    assert ["probability", "0.700", "0.300"] in lines
    assert ["scale", "100.0", "50.00"] in lines
