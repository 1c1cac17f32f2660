"""A plan in plain words, for the terminal."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from lifemix.model.life_priors import FollowerPrior, as_typed
from lifemix.planning.accelerated import AcceleratedPlan
from lifemix.planning.assurance import AssuranceOption, AssurancePlan
from lifemix.planning.base import MAX_UNITS, Setting, TestPlan
from lifemix.planning.demonstration import DemonstrationPlan, PassFailPlan
from lifemix.planning.estimation import EstimationPlan
from lifemix.planning.precision import PrecisionPlan
from lifemix.planning.removals import RemovalPlan
from lifemix.planning.running import RunningPlan, has_labelled_survivors
from lifemix.report.numbers import MISSING, number, probability
from lifemix.report.numbers import percent as extreme_percent
from lifemix.report.terminal.layout import (
    blocks,
    escape_controls,
    labelled,
    lines,
    paragraph,
    table,
)
from lifemix.rows.schemes.conditions import Condition, condition_text
from lifemix.words import counted, level_text, quoted, series


def percent(share: float | None) -> str:
    """A percentage to one decimal, so that columns line up, or more if that reads as 0 or 100."""
    if share is not None and (0.001 <= share <= 0.999 or share in (0, 1)):
        return f"{share:.1%}"
    return extreme_percent(share)


_SHOWN_CHANCES = (0.1, 0.5, 0.8, 0.9, 0.95)  # of passing, in the table; the plot has them all
_MANY = 30  # expected failures; with this many, the benchmark's calculations match its simulations
_UNDERCOVERAGE = 0.05  # several Monte Carlo errors of a coverage from 1,000 tests
_FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "chance_if_just_met": ("passes if only just met", percent),
    "chance_of_passing": ("chance of passing", percent),
    "consumer_risk": ("consumer's risk", percent),
    "producer_risk": ("producer's risk", percent),
    "chance_shown": ("shown by the end", percent),
    "chance_refuted": ("refuted by the end", percent),
    "sd_log": ("sd_log", number),
    "factor": ("factor", number),
    "median_interval_factor": ("factor of the median interval", number),
    "coverage": ("intervals that hold the truth", percent),
    "bias_log": ("bias, on the scale of sd_log", lambda value: number(value, 2)),
    "expected_failures": ("failures", number),
    "expected_duration": ("duration", number),
}


def plan_text(plan: TestPlan, setting: Setting) -> str:
    summary, *details = _WRITERS[type(plan)](plan, setting)
    scheme = str(plan.scheme or "")
    if isinstance(plan, RemovalPlan):
        scheme = scheme.replace(f"[{','.join(map(str, plan.removals))}]", _runs(plan.removals), 1)
    return blocks(
        _belief(plan, setting),
        # The scheme is never wrapped, so that it can be pasted.
        lines(
            labelled("Plan", summary),
            f"Scheme  {escape_controls(quoted(scheme))}" if scheme else None,
        ),
        *details,
        _simulated(plan, setting),
        *map(paragraph, notes(plan, setting)),
    )


def notes(plan: TestPlan, setting: Setting) -> Iterator[str]:
    """Sentences on the plan's assumptions and limits."""
    belief, is_estimation = setting.belief, isinstance(plan, EstimationPlan)
    if isinstance(plan, DemonstrationPlan) and not plan.distribution_free:
        yield (
            "The confidence holds only if the rest of the model is right. The requirement is "
            f"just met at {_values(plan.just_met)}."
        )
    if isinstance(plan, RemovalPlan) and plan.chance_never_ends > 1e-6:
        yield (
            f"Some units never fail, so with a chance of {percent(plan.chance_never_ends)} the "
            "test never ends. The durations are those of the tests that do."
        )
    if isinstance(plan, AcceleratedPlan) and plan.conditions[0].condition == setting.use:
        yield "The mildest stress is the use condition itself, where enough units fail in time."
    if inherited := [caveat.code for caveat in belief.caveats]:
        yield f"The earlier fit has warnings that bear on this plan: {series(inherited)}."
    if is_estimation and belief.fit is not None:
        yield "The precision is that of the new test alone, without the earlier data."
    if is_estimation and len(belief.model.mortal) > 1:
        known = "shows its component" if setting.labelled else "does not show its component"
        other = "not, add --unlabelled" if setting.labelled else "it does, leave out --unlabelled"
        yield f"The plan assumes that each failure {known}. If {other}."
    coverage = plan.simulated.figures["coverage"].value if is_estimation and plan.simulated else 0
    if coverage and coverage < setting.confidence - _UNDERCOVERAGE:
        yield (
            f"Only {coverage:.0%} of the simulated Wald intervals held the truth. Analyse the real "
            "test with a Bayesian method or with --interval profile, and expect a wider interval."
        )
    if isinstance(plan, RunningPlan) and belief.fit and has_labelled_survivors(belief.fit.data):
        yield "The plan is not simulated, because a refit would lose survivors' labels."
    elif plan.simulated is None and setting.reps is None and plan.units:
        yield "The test has too many units to simulate."
    if isinstance(plan, EstimationPlan) and not plan.simulated and plan.expected_failures < _MANY:
        yield "With so few failures, these figures may mislead. Check them with --reps 1000."


def _belief(plan: TestPlan, setting: Setting) -> str:
    """The heading: the model, what is known of its parameters, and the seed."""
    belief, model, fit = setting.belief, setting.belief.model, setting.belief.fit
    if isinstance(plan, DemonstrationPlan) and plan.distribution_free:
        return lines(labelled("Model", "any distribution"), labelled("Seed", str(belief.seed)))
    priors = [as_typed(n, p) for n, p in belief.priors.items() if not isinstance(p, FollowerPrior)]
    effects = list(model.effects.texts)
    if model.effects and fit is None:
        effects.append(f"The parameters hold at {condition_text(model.effects.reference, 6)}.")
    source = f"the fit by {fit.method} to {fit.data.describe()}" if fit else None
    return lines(
        labelled("Model", model.formula),
        labelled("Effects", *effects),
        labelled("Fixed", _values(model.fixed)),
        labelled("Assumed", _values(belief.assumed)),
        labelled("Priors", ", ".join(priors)),
        labelled("From", source),
        labelled("Seed", str(belief.seed)),
    )


def _demonstration(plan: DemonstrationPlan, setting: Setting) -> list[str]:
    summary = (
        f"{_pass_rule(plan, setting)} A pass shows {plan.requirement}{_at(setting.use)} with "
        f"{percent(1 - plan.chance_if_just_met)} confidence."
    )
    if plan.chance_of_passing is not None:
        summary += f" Under the belief, the chance of passing is {percent(plan.chance_of_passing)}."
    rows = {c: list(each) for c, each in groupby(plan.trade_off, lambda each: each.failures)}
    header = ["failures allowed", *(_time(each.duration) for each in rows[plan.failures])]
    body = [[str(c), *(_count(each.units) for each in row)] for c, row in rows.items()]
    is_share = plan.distribution_free or plan.requirement.quantity.bounds[1] == 1
    truths = [
        [percent(each.chance_of_passing), (probability if is_share else number)(each.value)]
        for each in plan.operating_characteristic
        if each.chance_of_passing in _SHOWN_CHANCES
    ]
    needed = blocks("The units needed, by the duration of the test:", table(header, body))
    passing = table(["chance of passing", f"true {operating_quantity(plan)}"], truths, left=0)
    return [summary, needed, blocks("How good the product must really be to pass:", passing)]


def operating_quantity(plan: DemonstrationPlan) -> str:
    """The name of the quantity against which the operating characteristic is given."""
    if plan.distribution_free:
        return f"reliability({plan.duration:g})"
    return plan.requirement.quantity.text


def _assurance(plan: AssurancePlan, setting: Setting) -> list[str]:
    before = f"{_probability_now(plan, setting)}."
    summary = f"No test is needed. {before}"
    if plan.units:
        summary = f"{_pass_rule(plan, setting)} {before}"
        if plan.consumer_risk is not None:
            summary += f" After a pass it is {percent(1 - plan.consumer_risk)}."
    named: dict[str, AssuranceOption | AssurancePlan] = {"this plan": plan}
    named |= {"classical": plan.classical} if plan.classical else {}
    own = plan.failures, plan.units, plan.duration
    others = [each for each in plan.trade_off if (each.failures, each.units, each.duration) != own]
    named |= {f"allowing {each.failures}": each for each in others}
    header = ["", "units", "duration", "failures\nallowed", "chance of\npassing"]
    header += ["consumer's\nrisk", "producer's\nrisk"]
    body = []
    for name, each in named.items():
        chances = map(percent, (each.chance_of_passing, each.consumer_risk, each.producer_risk))
        body.append([name, _count(each.units), _time(each.duration), str(each.failures), *chances])
    legend = (
        "The consumer's risk is the probability that the requirement is missed if the test is "
        "passed. The producer's risk is the probability that it is met if the test is failed."
    )
    if plan.classical:
        legend += (
            " The classical plan is that of `plan demonstration`. It ignores what the belief says "
            "about the scale, and takes any other parameter as known."
        )
    return [summary, table(header, body), paragraph(legend)]


def _precision(plan: PrecisionPlan, setting: Setting) -> list[str]:
    summary = (
        f"{_test(plan.units, plan.duration, setting)} Expect {number(plan.expected_failures)} "
        f"failures. {_interval(plan, setting)}"
    )
    body = [
        [_time(each.duration), _count(each.units), number(each.expected_failures)]
        for each in plan.trade_off
    ]
    options = table(["duration", "units", "expected failures"], body, left=0)
    return [summary, blocks("Other tests with the same precision:", options)]


def _accelerated(plan: AcceleratedPlan, setting: Setting) -> list[str]:
    summary = (
        f"Test {counted(plan.units, 'unit')} for a time of {_time(plan.duration)}, at "
        f"{len(plan.conditions)} values of {plan.stress}. {_interval(plan, setting)}"
    )
    body = [
        [f"{each.condition[plan.stress]:.10g}", _count(each.units), number(each.expected_failures)]
        for each in plan.conditions
    ]
    mildest = plan.conditions[0]
    none = percent(mildest.chance_of_no_failure)
    luck = f"The chance that the mildest stress sees no failure is {none}."
    if mildest.fewest_failures:
        luck += f" With bad luck (1 test in 20) it sees as few as {mildest.fewest_failures:,}."
    if len(plan.conditions) == 2:
        luck += " Two stresses cannot check the form of the effect; --levels 3 can."
    levels = table([plan.stress, "units", "expected failures"], body, left=0)
    return [summary, levels, paragraph(luck)]


def _removals(plan: RemovalPlan, setting: Setting) -> list[str]:
    stages = [f"{n:,} at failure {stage}" for stage, n in enumerate(plan.removals[:-1], 1) if n]
    action = f"survivors at random: {series(stages)}" if stages else "none early"
    search = f"It is the best of all {plan.schemes_tried:,} schemes."
    if plan.schemes_tried == 1:
        search = "No other scheme is possible."
    if not plan.exhaustive:
        search = (
            f"There are too many schemes to try them all; this is the best of the "
            f"{plan.schemes_tried:,} that a search tried."
        )
    summary = (
        f"Test {counted(plan.units, 'unit')}{_at(setting.test)} until failure {plan.failures}. "
        f"Withdraw {action}. {search} {_interval(plan, setting)}"
    )
    between = [each for each in plan.trade_off[::-1][1:] if each.removals != plan.type2.removals]
    named = [("best", plan.trade_off[-1]), *(("quicker", each) for each in between)]
    body = []
    for name, each in (*named, ("Type-II", plan.type2)):
        duration = "infinite" if each.expected_duration is None else number(each.expected_duration)
        body.append([name, _runs(each.removals), number(each.sd_log, 4), duration])
    return [summary, table(["", "removals", "sd_log", "expected\nduration"], body, left=2)]


def _running(plan: RunningPlan, setting: Setting) -> list[str]:
    summary = (
        f"{_probability_now(plan, setting)}, with {counted(plan.units, 'unit')} still on test. "
        f"After a further time of {_time(plan.duration)}, the chance that it has been shown is "
        f"{plan.chance_shown:.0%}, and that it has been refuted {plan.chance_refuted:.0%}."
    )
    body = []
    for each in plan.further:
        undecided = max(1 - each.chance_shown - each.chance_refuted, 0)
        chances = (f"{p:.0%}" for p in (each.chance_shown, each.chance_refuted, undecided))
        body.append([_time(each.time), number(each.expected_failures, 2), *chances])
    header = ["further time", "further failures", "shown", "refuted", "undecided"]
    legend = (
        f"The requirement is shown when its probability is {level_text(plan.confidence)} or more, "
        f"and refuted when it is {level_text(1 - plan.confidence)} or less. Each row is for a "
        "decision at that time alone."
    )
    return [summary, table(header, body, left=0), paragraph(legend)]


_WRITERS: dict[type, Callable[[Any, Setting], list[str]]] = {
    DemonstrationPlan: _demonstration,
    AssurancePlan: _assurance,
    PrecisionPlan: _precision,
    AcceleratedPlan: _accelerated,
    RemovalPlan: _removals,
    RunningPlan: _running,
}


def _simulated(plan: TestPlan, setting: Setting) -> str | None:
    """The table that sets each simulated figure beside the calculated one."""
    if (simulated := plan.simulated) is None:
        return None
    body = []
    for name, (words, write) in _FIGURES.items():
        if name not in simulated.figures:
            continue
        found, error, _ = simulated.figures[name]
        if name == "expected_duration" and not isinstance(plan, RemovalPlan):
            continue
        if name == "expected_failures" and not error:  # the scheme fixes them
            continue
        calculated = setting.confidence if name == "coverage" else getattr(plan, name, None)
        shown = f"{100 * error:.1f}%" if error and write is percent else number(error, 2)
        body.append([words, write(calculated), write(found), shown])
    if not isinstance(plan, PassFailPlan):
        body.append(["tests with no estimate", MISSING, f"{simulated.no_estimate:.1%}", MISSING])
    header = [f"in {simulated.reps:,} simulated tests", "calculated", "simulated", "its error"]
    return table(header, body)


def _test(units: int, duration: float, setting: Setting) -> str:
    return f"Test {counted(units, 'unit')}{_at(setting.test)} for a time of {_time(duration)}."


def _pass_rule(plan: PassFailPlan, setting: Setting) -> str:
    rule = f"it has at most {counted(plan.failures, 'failure')}" if plan.failures else "none fails"
    return f"{_test(plan.units, plan.duration, setting)} The test is passed if {rule}."


def _at(condition: Condition | None) -> str:
    return f" at {condition_text(condition)}" if condition else ""


def _probability_now(plan: AssurancePlan | RunningPlan, setting: Setting) -> str:
    chance = percent(plan.probability)
    return f"The probability of {plan.requirement}{_at(setting.use)} is {chance} now"


def _interval(plan: EstimationPlan, setting: Setting) -> str:
    """What the factor means for the interval that the test will give."""
    value, factor = plan.value, plan.factor
    name = f"{plan.quantity}{_at(setting.use)}"
    if plan.quantity.bounds[1] == 1:
        what = f"for -log {name}"
        middle, low, high = (probability(value**power) for power in (1, factor, 1 / factor))
    else:
        what = f"for {name}"
        middle, low, high = (number(value * multiple) for multiple in (1, 1 / factor, factor))
    return (
        f"The {level_text(plan.confidence)} interval {what} will reach a factor of about "
        f"{number(factor)} either side of the estimate (sd_log {number(plan.sd_log, 4)}). An "
        f"estimate of {middle} would have the interval {low} to {high}."
    )


def _values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())


def _time(value: float) -> str:
    return f"{value:,.6g}" if value < 1e6 else number(value, 6)


def _count(units: int | None) -> str:
    return f"over {MAX_UNITS:,}" if units is None else f"{units:,}"


def _runs(removals: Sequence[int]) -> str:
    """Removals with long runs shortened, such as `[10,0*29]` for a 10 and then 29 zeros."""
    runs = [(count, len(list(same))) for count, same in groupby(removals)]
    parts = (f"{count}*{n}" if n > 4 else ",".join([str(count)] * n) for count, n in runs)
    return f"[{','.join(parts)}]"
