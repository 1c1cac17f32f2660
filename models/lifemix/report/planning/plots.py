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
from lifemix.report.planning.text import judged_by
from lifemix.report.plots import style
from lifemix.report.plots.files import render
from lifemix.words import counted, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Entry = tuple[Any, str]  # of a legend


def plot_trade_off(plan: TestPlan, ax: Axes | None = None) -> Axes:
    ax = style.axis_or_new(ax)
    _panels(plan)[0](plan, ax)
    return ax


def plan_png(plan: TestPlan) -> bytes:
    def draw(figure: Figure) -> None:
        panels = _panels(plan)
        axes = style.grid(figure, len(panels), 2, (5.4, 4.0) if panels[1:] else style.SIZE)
        for panel, ax in zip(panels, axes, strict=True):
            panel(plan, ax)

    return render(draw, "png")


def _panels(plan: TestPlan) -> list[Callable[[Any, Axes], None]]:
    if isinstance(plan, DemonstrationPlan):
        return [*[_units_by_duration] * (not plan.distribution_free), _operating_characteristic]
    panels: dict[type, Callable[[Any, Axes], None]] = {
        AssurancePlan: _risks,
        PrecisionPlan: _precision,
        AcceleratedPlan: _mildest_stress,
        RemovalPlan: _removals,
        RunningPlan: _running,
    }
    return [panels[type(plan)]]


def _units_by_duration(plan: DemonstrationPlan, ax: Axes) -> None:
    entries = []
    for i, (failures, group) in enumerate(groupby(plan.trade_off, lambda each: each.failures)):
        durations, units = zip(*((each.duration, each.units) for each in group), strict=True)
        name = f"{counted(failures, 'failure')} allowed"
        entries.append(_line(ax, durations, units, name, None if failures == plan.failures else i))
    ax.set_yscale("log")
    note = f"To show {plan.requirement} with {level_text(plan.confidence)} confidence"
    entries.append(_mark(ax, plan.duration, plan.units))
    _finish(ax, entries, "Units against duration", "Duration", "Units", note)


def _operating_characteristic(plan: DemonstrationPlan, ax: Axes) -> None:
    points = plan.operating_characteristic
    _line(ax, [each.value for each in points], [each.chance_of_passing for each in points], "")
    limit, quantity = plan.requirement.limit, plan.requirement.quantity
    if plan.distribution_free and quantity.name == "b_life":
        limit = 1 - (quantity.argument or 0) / 100
    entries = [(ax.axvline(limit, color=style.GREY, dashes=(4, 2)), "Requirement")]
    note = f"{counted(plan.units, 'unit')}, with {counted(plan.failures, 'failure')} allowed"
    x_label = f"True {judged_by(plan)}"
    _finish(ax, entries, "The chance of passing", x_label, "Chance of passing", note, shares=True)


def _risks(plan: AssurancePlan, ax: Axes) -> None:
    curve = plan.risk_curve
    size = "duration" if len({each.duration for each in curve}) > 1 else "units"
    x = [getattr(each, size) for each in curve]
    entries = [
        _line(ax, x, [each.consumer_risk for each in curve], "Consumer's risk", dots=False),
        _line(ax, x, [each.producer_risk for each in curve], "Producer's risk", 0, dots=False),
        _line(
            ax, x, [each.chance_of_passing for each in curve], "Chance of passing", 1, dots=False
        ),
        (ax.axhline(1 - plan.confidence, color=style.GREY, lw=0.8), "Consumer's risk allowed"),
        _mark(ax, getattr(plan, size), plan.consumer_risk),
    ]
    if classical := plan.classical:
        entries.append(
            _mark(ax, getattr(classical, size), classical.consumer_risk, "Classical plan")
        )
    note = f"{plan.requirement}, with {counted(plan.failures, 'failure')} allowed"
    title = "The risks against the size of the test"
    _finish(ax, entries, title, size.capitalize(), "Probability", note, shares=True)


def _precision(plan: PrecisionPlan, ax: Axes) -> None:
    durations = [each.duration for each in plan.trade_off]
    entries = [
        _line(ax, durations, [each.units for each in plan.trade_off], "Units"),
        _line(ax, durations, [e.expected_failures for e in plan.trade_off], "Expected failures", 0),
        _mark(ax, plan.duration, plan.units),
    ]
    ax.set_ylim(bottom=0)
    note = f"For {plan.quantity} within a factor of {plan.factor:.3g}"
    _finish(ax, entries, "Tests of equal precision", "Duration", "Number", note)


def _mildest_stress(plan: AcceleratedPlan, ax: Axes) -> None:
    best = float(plan.conditions[0].condition[plan.stress]), plan.sd_log
    points = sorted([best, *((each.mildest, each.sd_log) for each in plan.trade_off)])
    stresses, sds = zip(*points, strict=True)
    entries = [_line(ax, stresses, sds, "With the best share of units"), _mark(ax, *best)]
    ax.set_ylim(0, min(3 * plan.sd_log, 1.1 * max(sds)))
    note = f"{counted(plan.units, 'unit')} at {len(plan.conditions)} stresses"
    title, y_label = "Precision against the mildest stress", f"sd_log of {plan.quantity}"
    _finish(ax, entries, title, f"Mildest {plan.stress}", y_label, note)


def _removals(plan: RemovalPlan, ax: Axes) -> None:
    front, plain = plan.trade_off, plan.type2
    durations, sds = [each.expected_duration for each in front], [each.sd_log for each in front]
    entries = [
        _line(ax, durations, sds, "The best scheme for each duration"),
        _mark(ax, plain.expected_duration, plain.sd_log, "Type-II"),
        _mark(ax, plan.expected_duration, plan.sd_log),
    ]
    note = f"{counted(plan.units, 'unit')}, until failure {plan.failures}"
    y_label = f"sd_log of {plan.quantity}"
    _finish(ax, entries, "Precision against duration", "Expected duration", y_label, note)


def _running(plan: RunningPlan, ax: Axes) -> None:
    times = [0.0, *(each.time for each in plan.further)]
    shown = [plan.probability >= plan.confidence, *(e.chance_shown for e in plan.further)]
    refuted = [1 - plan.probability >= plan.confidence, *(e.chance_refuted for e in plan.further)]
    entries = [_line(ax, times, shown, "Shown"), _line(ax, times, refuted, "Refuted", 0)]
    note = f"{plan.requirement}, with {level_text(plan.confidence)} confidence"
    _finish(ax, entries, "What more time will settle", "Further time", "Chance", note, shares=True)


def _line(
    ax: Axes,
    x: Sequence[float | None],
    y: Sequence[float | None],
    name: str,
    stroke: int | None = None,
    dots: bool = True,
) -> Entry:
    """The main line is solid, and each other one has its own `stroke`. None leaves a gap."""
    look = {"color": style.FITTED} if stroke is None else style.stroke(stroke)
    points = np.array([x, y], dtype=float)
    return ax.plot(*points, marker="o" if dots else "", ms=3, lw=1.6, **look)[0], name


def _mark(ax: Axes, x: float | None, y: float | None, other: str = "") -> Entry:
    look: dict[str, Any] = (
        {"marker": "s", "ms": 11, "mfc": "none"} if other else {"marker": "o", "ms": 7}
    )
    point = np.array([[x], [y]], dtype=float)
    return ax.plot(*point, ls="", color=style.INK, zorder=3, **look)[0], other or "This plan"


def _finish(ax: Axes, entries: list[Entry], *words: str, shares: bool = False) -> None:
    title, x_label, y_label, note = words
    style.dress(ax, title, x_label, y_label, note)
    style.plain_ticks(ax.xaxis)
    if shares:
        ax.set_ylim(-0.02, 1.02)
        style.percent_ticks(ax.yaxis)
    else:
        style.plain_ticks(ax.yaxis)
    style.legend(ax, entries)
