"""Plan a life test before it is run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lifemix.api.inputs import EffectTexts, Families, ModelLike, read_families, read_model
from lifemix.api.options import Names, choose_seed, names
from lifemix.engine.threads import one_blas_thread
from lifemix.errors import Caveat, InputError, unknown_name
from lifemix.inference.contract import Progress, silent
from lifemix.inference.quantities import parse_quantity, parse_requirement
from lifemix.model.designs import Stated
from lifemix.number_lists import Allowed, read_one
from lifemix.planning.accelerated import plan_accelerated
from lifemix.planning.assurance import plan_assurance
from lifemix.planning.base import MAX_UNITS, Setting, TestPlan
from lifemix.planning.belief import Belief
from lifemix.planning.demonstration import plan_demonstration
from lifemix.planning.precision import plan_precision
from lifemix.planning.removals import MAX_REMOVAL_UNITS, plan_removals
from lifemix.planning.running import plan_running
from lifemix.report.planning.record import plan_record
from lifemix.report.planning.text import plan_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result
from lifemix.rows.profiles import UseProfile
from lifemix.study.file import MAX_REPS
from lifemix.validation import interval_level, whole_number
from lifemix.words import counted, quoted, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each kind, the options that it needs, and then the others that it takes.
_KINDS = {
    "demonstration": ("require", "duration units failures at"),
    "assurance": ("require", "duration units failures at"),
    "precision": ("quantity duration", "factor units at"),
    "accelerated": ("quantity given highest units duration", "levels"),
    "removals": ("quantity units failures", "at"),
    "running": ("from require", "duration"),
}
_EXAMPLES = {
    "require": '"reliability(1000)>0.95"',
    "quantity": '"b_life(10)"',
    "duration": "1500",
    "units": "30",
    "failures": "10",
    "given": "temperature=50",
    "highest": "temperature=120",
    "from": "RUN",
}
_DURATION = Allowed("a time above 0", "1500", lambda x: 1e-100 < x < 1e100)
_FACTOR = Allowed("a number above 1", "1.25", lambda x: x > 1)
_MOST_LEVELS, _MOST_FAILURES = 6, 10_000  # far beyond any real test; more would only be slow


class Plan(dict[str, Any]):
    """A test plan. It is the dict that `lifemix plan --json` prints; print it to read it.

    Each key is also an attribute, so `plan["units"]` and `plan.units` are the same. `warnings` is
    the exception: as an attribute it holds `Caveat` objects, as a fit's does.
    """

    def __init__(self, found: TestPlan, setting: Setting) -> None:
        super().__init__(plan_record(found, setting))
        self._found, self._setting = found, setting

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"This plan has no {name!r}.", name=name, obj=self)
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return with_warnings(plan_text(self._found, self._setting), self.warnings)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """The plan's warnings."""
        return self._found.caveats

    def to_dict(self) -> dict[str, Any]:
        """The plan as a plain dict.

        Returns
        -------
        dict
            What `lifemix plan --json` prints.
        """
        return plan_record(self._found, self._setting)

    def to_text(self) -> str:
        """The plan in words, without its warnings.

        Returns
        -------
        str
            What `lifemix plan` prints.
        """
        return plan_text(self._found, self._setting)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the plan's trade-off, such as units against duration.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from lifemix.report.planning.plots import plot_trade_off

        return plot_trade_off(self._found, ax)

    def to_png(self) -> bytes:
        """The figure of `lifemix plan --plot`.

        Returns
        -------
        bytes
            The contents of a PNG file.
        """
        from lifemix.report.planning.plots import plan_png

        return plan_png(self._found)


def plan(
    kind: str,
    model: ModelLike | None = None,
    *,
    from_: Result | str | os.PathLike[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    assume: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    require: Names = None,
    quantity: Names = None,
    quantities: Names = None,
    confidence: float | None = None,
    duration: float | None = None,
    units: int | None = None,
    failures: int | None = None,
    factor: float | None = None,
    highest: Stated = None,
    levels: int | None = None,
    given: Stated = None,
    at: Stated = None,
    reference: Stated = None,
    effects: EffectTexts = (),
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    families: Families = (),
    labelled: bool | None = None,
    reps: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan a life test: how many units, for how long, at which stresses or with which removals.

    Each parameter of the model must be known (`fixed`), guessed (`assume`), or given a prior
    (`priors`), unless the plan starts from an earlier fit. There are no default priors.

    Parameters
    ----------
    kind : str
        "demonstration" is the classical test of a requirement, and "assurance" the Bayesian one.
        "precision" finds the units that an interval of a given width needs. "accelerated" chooses
        stresses, and "removals" a progressive scheme. "running" judges a test that is under way.
    model : str, path or Model, optional
        A formula, a paper's name, a TOML file or a `Model`. The default is "weibull".
    from_ : Fit or path, optional
        An earlier fit, or its folder. Its model and posterior are the belief.
    fixed : dict, optional
        Values that the analysis of the test will take as known.
    assume : dict, optional
        Guesses of parameters that the test will estimate.
    priors : dict, optional
        Proper priors of parameters that the test will estimate.
    require : str, optional
        The requirement, such as "reliability(1000)>0.95" or "b_life(10)>2000".
    quantity : str, optional
        What the test is to estimate, such as "b_life(10)".
    quantities : str or list of str, optional
        The same as `quantity`, under the name that `fit` uses. A plan takes one.
    confidence : float, optional
        The confidence with which a requirement is to be shown (0.9 by default), or the level of
        the interval (0.95).
    duration : float, optional
        The time on test. For "running", the longest further time.
    units : int, optional
        The number of units on test.
    failures : int, optional
        The most failures that a passing test may have (0 by default). For "removals", the failure
        at which the test stops.
    factor : float, optional
        For "precision": the interval is to run from the estimate divided by this number to the
        estimate multiplied by it.
    highest : dict, optional
        For "accelerated": the stress to vary and its highest value, as in `{"temperature": 120}`.
    levels : int, optional
        For "accelerated": the number of stresses, 3 by default.
    given : dict, optional
        With effects, the use condition, at which the requirement or the quantity holds.
    at : dict, optional
        With effects, the condition at which the units are tested. The default is `given`.
    reference : dict, optional
        With effects, the condition at which the family's own parameters have the stated values or
        priors. The default is `given`.
    effects : str or list of str, optional
        Such as "life ~ arrhenius(temperature)".
    shared : list of str, optional
        Parameters that the components have in common.
    prior_set : str, optional
        One of a paper's sets of priors.
    families : list, optional
        Families of your own: classes, or the files that hold them.
    labelled : bool, optional
        Whether each failure will show its component. The default is true, except that a running
        test goes on as it began.
    reps : int, optional
        How many times to simulate the plan; 0 skips that. The default is 1,000, and fewer where
        that would be slow.
    seed : int, optional
        Makes the plan repeatable. By default a new seed is drawn, and the plan shows it.
    progress : callable, optional
        Called with a description of the work and the share that is done.

    Returns
    -------
    Plan
        A dict of the plan's figures, which prints in words and has a `plot` method.

    Examples
    --------
    >>> import lifemix as lm
    >>> test = lm.plan("demonstration", "weibull", fixed={"shape": 1.5}, confidence=0.95,
    ...                require="reliability(100)>0.9", duration=48, reps=0)
    >>> test["units"], test["scheme"]
    (86, 'type1(n=86,T=48)')
    """
    if (kind := str(kind).strip().lower()) not in _KINDS:
        raise unknown_name("kind of plan", kind, _KINDS)
    wanted = _only([*names(quantity, "--quantity"), *names(quantities, "--quantity")], "--quantity")
    required = _only(names(require, "--require"), "--require")
    options: dict[str, object] = {"require": required, "quantity": wanted, "duration": duration}
    options |= {"units": units, "failures": failures, "factor": factor, "levels": levels}
    options |= {"from": from_, "given": given or None, "at": at or None, "highest": highest or None}
    _check_options(kind, {name for name, value in options.items() if value is not None})
    time = read_one("duration", duration, _DURATION)
    level = 0.9 if required else 0.95
    level = level if confidence is None else interval_level(confidence, "--confidence")
    count = None if units is None else whole_number(units, "--units", 1, MAX_UNITS)
    settings: dict[str, Any] = {"fixed": fixed, "priors": priors, "prior_set": prior_set}
    settings |= {"effects": effects, "shared": shared}
    stated = {"--given": given, "--highest" if highest else "--at": highest or at}
    belief = _belief(model, from_, assume, settings, families, stated, reference, choose_seed(seed))
    use, test = _conditions(belief, stated)
    if labelled is None:
        labelled = belief.fit.data.is_labelled if kind == "running" and belief.fit else True
    if reps is not None and whole_number(reps, "--reps", 0, MAX_REPS) == 1:
        raise InputError("One repeat shows no spread. Raise --reps, or skip them with --reps 0.")
    setting = Setting(belief, level, use, test, bool(labelled), reps, progress or silent)
    with one_blas_thread():
        found = _best_plan(kind, setting, count, time, options)
    return Plan(replace(found, caveats=(*belief.caveats, *found.caveats)), setting)


def _best_plan(
    kind: str, setting: Setting, units: int | None, time: float | None, options: Mapping[str, Any]
) -> TestPlan:
    """Read this kind's own options, and plan. `_check_options` has made sure that they exist."""
    if options["require"] is not None:
        requirement = parse_requirement(options["require"], setting.use)
        if kind == "running":
            if setting.confidence <= 0.5:
                raise InputError("For a running test, --confidence must be above 0.5.")
            return plan_running(setting, requirement, time)
        allowed = whole_number(options["failures"] or 0, "--failures", 0, _MOST_FAILURES)
        _require_more_units(units, allowed + 1, f"A test that allows {counted(allowed, 'failure')}")
        planner = plan_assurance if kind == "assurance" else plan_demonstration
        return planner(setting, requirement, allowed, units, time)
    quantity = parse_quantity(options["quantity"], setting.use)
    if kind == "removals":
        units = whole_number(units, "For removals, --units", 1, MAX_REMOVAL_UNITS)
        failures = whole_number(options["failures"], "--failures", 1, units)
        return plan_removals(setting, quantity, units, failures)
    assert time is not None
    if kind == "precision":
        factor = read_one("factor", options["factor"], _FACTOR)
        return plan_precision(setting, quantity, time, factor, units)
    assert units is not None
    levels = 3 if options["levels"] is None else options["levels"]
    levels = whole_number(levels, "--levels", 2, _MOST_LEVELS)
    _require_more_units(units, 2 * levels, f"A test at {levels} stresses")
    return plan_accelerated(setting, quantity, units, time, levels)


def _only(texts: Sequence[str], option: str) -> str | None:
    """The option's one text, or None. Several are refused."""
    if len(texts) > 1:
        raise InputError(f"A plan takes one {option}. Make a plan for each, and run the largest.")
    return texts[0] if texts else None


def _check_options(kind: str, stated: set[str]) -> None:
    """Refuse a plan that lacks an option of its kind, or has one of another kind."""
    needed, optional = (each.split() for each in _KINDS[kind])
    if missing := [f"--{name} {_EXAMPLES[name]}" for name in needed if name not in stated]:
        raise InputError(f"`plan {kind}` needs more. Add, for example, {' '.join(missing)}.")
    if extra := stated - {*needed, *optional, "from", "given"}:
        name = min(extra)
        kinds = [other for other, lists in _KINDS.items() if name in " ".join(lists).split()]
        raise InputError(f"`plan {kind}` takes no --{name}, which is for {series(kinds)}.")
    if kind == "precision" and len(stated & {"factor", "units"}) != 1:
        raise InputError(
            "Give either --factor, such as 1.25, to find the units that it needs, or --units, to "
            "find the factor that they reach."
        )
    if kind in ("demonstration", "assurance") and not stated & {"duration", "units"}:
        raise InputError(
            "Add --duration, to find how many units the test needs, or --units, to find how long "
            "it must run."
        )


def _require_more_units(units: int | None, least: int, test: str) -> None:
    if units is not None and units < least:
        raise InputError(f"{test} needs at least {least} units. Raise --units.")


def _belief(
    model: ModelLike | None,
    from_: Result | str | os.PathLike[str] | None,
    assume: Mapping[str, Any] | None,
    settings: Mapping[str, Any],
    families: Families,
    stated: Mapping[str, Stated],
    reference: Stated,
    seed: int,
) -> Belief:
    """What is known before the test: an earlier fit, or the model's guesses and priors."""
    for option, value in {**stated, "--reference": reference, "--assume": assume}.items():
        if not isinstance(value or {}, Mapping):
            raise InputError(f"`{option[2:]}` must be a dict of names and values, not {value!r}.")
    if from_ is not None:
        if model is not None or assume or reference or any(settings.values()):
            raise InputError(
                "--from brings the earlier fit's model and all that is known of its parameters. "
                "Leave out --model, --fix, --assume, --prior, --effect, --share and --reference, "
                "or give them to that fit."
            )
        from lifemix.api.fitting import load

        return Belief.after(from_ if isinstance(from_, Result) else load(from_, families), seed)
    chosen = read_model(model or "weibull", **settings, families=read_families(families))
    typed = settings["priors"] if isinstance(settings["priors"], Mapping) else {}
    if both := set(typed) & set(assume or ()):
        raise InputError(f"{min(both)} has both --assume and --prior. Keep one.")
    use, test = (dict(each or {}) for each in stated.values())
    columns = chosen.effects.columns
    for option, condition in {"--reference": reference, **stated}.items():
        for name in (name for name in condition or () if columns and name not in columns):
            raise unknown_name(f"column in {option}:", str(name), columns)
    if missing := [quoted(f"{name}=VALUE") for name in columns if name not in use]:
        options = " ".join(f"--given {each}" for each in missing)
        raise InputError(f"With effects, a plan needs the use condition. Add {options}.")
    if columns and (reference or not chosen.effects.is_bound):
        reference = use | dict(reference or {})
    conditions = [use | dict(reference or {}), use, use | test] if columns else []
    return Belief.stated(chosen, assume or {}, conditions, reference, seed)


def _conditions(belief: Belief, stated: Mapping[str, Stated]) -> tuple[Stated, Stated]:
    """The conditions of use and of the test. Both are None for a model without effects."""
    (_, given), (option, changes) = stated.items()
    if not (effects := belief.model.effects) and (given or changes):
        raise InputError(
            f"{'--given' if given else option} states a condition, but the model has no effects. "
            'Add one, such as --effect "life ~ arrhenius(temperature)", or leave it out.'
        )
    if not effects:
        return None, None
    saved = (belief.fit.use_condition if belief.fit else None) or {}
    # A plan's stresses are constant, so a profile that the fit was given is no default.
    constant = {name: at for name, at in saved.items() if not isinstance(at, UseProfile)}
    use = effects.read_condition(given or constant)
    return use, effects.read_condition({**use, **(changes or {})}, option)
