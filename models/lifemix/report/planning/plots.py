"""Each plan's trade-off as a figure, with the plan itself marked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.planning.accelerated import AcceleratedPlan
from lifemix.planning.assurance import AssurancePlan
from lifemix.planning.base import TestPlan
from lifemix.planning.demonstration import DemonstrationPlan
from lifemix.planning.precision import PrecisionPlan
from lifemix.planning.removals import RemovalPlan
from lifemix.planning.running import RunningPlan
from lifemix.report.planning.text import operating_quantity
from lifemix.report.plots import style
from lifemix.report.plots.files import render
from lifemix.report.plots.style import Panel
from lifemix.words import counted, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_trade_off(plan: TestPlan, ax: Axes | None = None) -> Axes:
    """Draw the first of the plan's plots."""
    panel = Panel(ax)
    _plots(plan)[0](plan, panel)
    return panel.ax


def plan_png(plan: TestPlan) -> bytes:
    """All of the plan's plots side by side, as a PNG file."""

    def draw(figure: Figure) -> None:
        plots = _plots(plan)
        axes = style.grid(figure, len(plots), 2, (5.4, 4.0) if plots[1:] else style.SIZE)
        for plot, ax in zip(plots, axes, strict=True):
            plot(plan, Panel(ax))

    return render(draw, "png")


def _plots(plan: TestPlan) -> list[Callable[[Any, Panel], None]]:
    """The functions that draw this kind of plan, one for each panel."""
    if isinstance(plan, DemonstrationPlan):
        return [*[_units_by_duration] * (not plan.distribution_free), _operating_characteristic]
    plots: dict[type, Callable[[Any, Panel], None]] = {
        AssurancePlan: _risks,
        PrecisionPlan: _precision,
        AcceleratedPlan: _mildest_stress,
        RemovalPlan: _removals,
        RunningPlan: _running,
    }
    return [plots[type(plan)]]


def _units_by_duration(plan: DemonstrationPlan, panel: Panel) -> None:
    for i, (failures, group) in enumerate(groupby(plan.trade_off, lambda each: each.failures)):
        durations, units = zip(*((each.duration, each.units) for each in group), strict=True)
        name = f"{counted(failures, 'failure')} allowed"
        _line(panel, durations, units, name, None if failures == plan.failures else i)
    panel.ax.set_yscale("log")
    _mark(panel, plan.duration, plan.units)
    note = f"To show {plan.requirement} with {level_text(plan.confidence)} confidence"
    _finish(panel, "Units against duration", "Duration", "Units", note)


def _operating_characteristic(plan: DemonstrationPlan, panel: Panel) -> None:
    points = plan.operating_characteristic
    _line(panel, [each.value for each in points], [each.chance_of_passing for each in points])
    limit, quantity = plan.requirement.limit, plan.requirement.quantity
    if plan.distribution_free and quantity.name == "b_life":
        limit = 1 - (quantity.argument or 0) / 100
    panel.add(panel.ax.axvline(limit, color=style.GREY, dashes=(4, 2)), "Requirement")
    note = f"{counted(plan.units, 'unit')}, with {counted(plan.failures, 'failure')} allowed"
    x_label = f"True {operating_quantity(plan)}"
    _finish(panel, "The chance of passing", x_label, "Chance of passing", note, percent=True)


def _risks(plan: AssurancePlan, panel: Panel) -> None:
    curve = plan.risk_curve
    size = "duration" if len({each.duration for each in curve}) > 1 else "units"
    x = [getattr(each, size) for each in curve]
    _line(panel, x, [each.consumer_risk for each in curve], "Consumer's risk", dots=False)
    _line(panel, x, [each.producer_risk for each in curve], "Producer's risk", 0, dots=False)
    _line(panel, x, [each.chance_of_passing for each in curve], "Chance of passing", 1, dots=False)
    allowed = panel.ax.axhline(1 - plan.confidence, color=style.GREY, lw=0.8)
    panel.add(allowed, "Consumer's risk allowed")
    _mark(panel, getattr(plan, size), plan.consumer_risk)
    if classical := plan.classical:
        _mark(panel, getattr(classical, size), classical.consumer_risk, "Classical plan")
    note = f"{plan.requirement}, with {counted(plan.failures, 'failure')} allowed"
    title = "The risks against the size of the test"
    _finish(panel, title, size.capitalize(), "Probability", note, percent=True)


def _precision(plan: PrecisionPlan, panel: Panel) -> None:
    tests = plan.trade_off
    durations = [each.duration for each in tests]
    _line(panel, durations, [each.units for each in tests], "Units")
    _line(panel, durations, [each.expected_failures for each in tests], "Expected failures", 0)
    _mark(panel, plan.duration, plan.units)
    panel.ax.set_ylim(bottom=0)
    note = f"For {plan.quantity} within a factor of {plan.factor:.3g}"
    _finish(panel, "Tests of equal precision", "Duration", "Number", note)


def _mildest_stress(plan: AcceleratedPlan, panel: Panel) -> None:
    best = float(plan.conditions[0].condition[plan.stress]), plan.sd_log
    points = sorted([best, *((each.mildest, each.sd_log) for each in plan.trade_off)])
    stresses, sds = zip(*points, strict=True)
    _line(panel, stresses, sds, "With the best share of units")
    _mark(panel, *best)
    panel.ax.set_ylim(0, min(3 * plan.sd_log, 1.1 * max(sds)))
    note = f"{counted(plan.units, 'unit')} at {len(plan.conditions)} stresses"
    title, y_label = "Precision against the mildest stress", f"sd_log of {plan.quantity}"
    _finish(panel, title, f"Mildest {plan.stress}", y_label, note)


def _removals(plan: RemovalPlan, panel: Panel) -> None:
    front = plan.trade_off
    durations, sds = [each.expected_duration for each in front], [each.sd_log for each in front]
    _line(panel, durations, sds, "The best scheme for each duration")
    _mark(panel, plan.type2.expected_duration, plan.type2.sd_log, "Type-II")
    _mark(panel, plan.expected_duration, plan.sd_log)
    note = f"{counted(plan.units, 'unit')}, until failure {plan.failures}"
    y_label = f"sd_log of {plan.quantity}"
    _finish(panel, "Precision against duration", "Expected duration", y_label, note)


def _running(plan: RunningPlan, panel: Panel) -> None:
    times = [0.0, *(each.time for each in plan.further)]
    shown = [plan.probability >= plan.confidence, *(e.chance_shown for e in plan.further)]
    refuted = [1 - plan.probability >= plan.confidence, *(e.chance_refuted for e in plan.further)]
    _line(panel, times, shown, "Shown")
    _line(panel, times, refuted, "Refuted", 0)
    note = f"{plan.requirement}, with {level_text(plan.confidence)} confidence"
    _finish(panel, "What more time will settle", "Further time", "Chance", note, percent=True)


def _line(
    panel: Panel,
    x: Sequence[float | None],
    y: Sequence[float | None],
    name: str | None = None,
    stroke: int | None = None,
    dots: bool = True,
) -> None:
    """Draw a solid line, or a dashed one in the style numbered `stroke`. None leaves a gap."""
    look = {} if stroke is None else style.stroke(stroke)
    xs, ys = np.array([x, y], dtype=float)
    panel.line(xs, ys, name, marker="o" if dots else "", ms=3, lw=1.6, **look)


def _mark(panel: Panel, x: float | None, y: float | None, other: str = "") -> None:
    """Mark the plan with a dot, or the plan named `other` with an open square."""
    look = {"marker": "s", "ms": 11, "mfc": "none"} if other else {"marker": "o", "ms": 7}
    xs, ys = np.array([[x], [y]], dtype=float)
    panel.line(xs, ys, other or "This plan", ls="", color=style.INK, zorder=3, **look)


def _finish(panel: Panel, title: str, x: str, y: str, note: str, percent: bool = False) -> None:
    """Add the labels, legend and ticks. With `percent`, the y-axis runs from 0 to 100%."""
    ax = panel.finish(title, x, y, note)
    style.plain_ticks(ax.xaxis)
    if percent:
        ax.set_ylim(-0.02, 1.02)
        style.percent_ticks(ax.yaxis)
    else:
        style.plain_ticks(ax.yaxis)
