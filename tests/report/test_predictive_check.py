import numpy as np
import pytest
from matplotlib.figure import Figure

import lifemix as lm
from lifemix.errors import InputError
from lifemix.report import plots
from lifemix.rows.table import Data
from tests.report.fits import single_fit


def survival_at(curve, age):
    return np.interp(age, *curve.steps())


def test_repeats_follow_the_true_curve_under_heavy_random_censoring():
    rng = np.random.default_rng(1)
    lives, ends = 100 * rng.weibull(2, 1500), rng.uniform(0, 120, 1500)
    data = Data.from_arrays(np.minimum(lives, ends), np.where(lives < ends, lives, np.inf))
    chart = plots.predictive_chart(lm.fit(data, "weibull", "mle", seed=1), 40)
    at_80 = np.array([survival_at(curve, 80) for curve in chart.repeats])
    assert at_80.mean() == pytest.approx(np.exp(-0.64), abs=0.05)  # 0.19 if survivors failed
    assert at_80.min() < survival_at(chart.observed, 80) < at_80.max()
    assert max(curve.last for curve in chart.repeats) <= 120


def test_a_type_two_repeat_stops_at_its_own_last_failure():
    lives = np.sort(100 * np.random.default_rng(1).weibull(2, 30))[:12]
    fit = lm.fit(lives, "weibull", "mle", scheme="type2(n=30,R=12)", seed=1)
    repeats = plots.predictive_chart(fit, 10).repeats
    assert [curve.share_failed for curve in repeats] == pytest.approx([0.4] * 10)
    assert len({curve.last for curve in repeats}) == 10


def test_a_wrong_model_leaves_the_data_outside_its_repeats():
    fit = lm.fit(single_fit("mle").data, "exponential", "mle", seed=1)
    chart = plots.predictive_chart(fit, 40)
    assert survival_at(chart.observed, 35) > max(survival_at(c, 35) for c in chart.repeats)


def test_the_plot_has_a_line_for_each_repeat():
    ax = single_fit("mle").plot_predictive_check(Figure().add_subplot(), 7)
    assert sum(len(line.get_xdata()) > 0 for line in ax.lines) == 8
    with pytest.raises(InputError, match="whole number"):
        plots.predictive_chart(single_fit("mle"), 0)
