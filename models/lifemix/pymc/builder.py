"""A model and its data as a plain PyMC model: named priors, `pm.Data` and one Potential."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from lifemix.arrays import Floats
from lifemix.compat import variable_name
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor
from lifemix.model.codings import Coding
from lifemix.model.effect_starts import at_reference
from lifemix.model.effects import Coefficient, Effects
from lifemix.model.exposure import Layout, node_columns
from lifemix.model.histories import Histories
from lifemix.model.likelihood import LifeGraph
from lifemix.model.matching import match
from lifemix.model.partitions import rough_partitions
from lifemix.model.priors import WeightsPrior
from lifemix.model.settings import in_drawing_order
from lifemix.model.spec import Model
from lifemix.model.starts import points_like, starting_points, within_support
from lifemix.pymc.likelihood import with_fixed
from lifemix.pymc.provenance import CHECKSUMS, checksum, prior_lines
from lifemix.pymc.variables import starting_at, variable
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data
from lifemix.rows.tally import merged

_BROAD = 1.0  # the least sd of log life to start from: PyMC's jitter throws a narrow start far off
_LABELS = "lifemix_label"  # a coordinate that records which label each component has
_OBSERVED = {"exact": "failure", "right": "survivor", "left": "left", "interval": "interval"}
_TRUNCATED = {"right": "entry", "left": "horizon", "interval": "window"}
_KINDS = "|".join([*_OBSERVED.values(), *_TRUNCATED.values()])
_COLUMN_NAME = re.compile(rf"({_KINDS})\d*_(count|time|lower|upper|design|nodes|lot\d*)")


def to_pymc(model: Model, data: Data) -> pm.Model:
    """The PyMC model, with a variable for each reported parameter and a Potential `likelihood`.

    The lots of `life ~ (1|lot)` are one vector, `life:lot`: their sd times `life:z(lot)`.
    """
    model, data = match(model, data)
    with build(model, data) as built:
        pm.Data(CHECKSUMS, np.array([checksum(line) for line in prior_lines(model).values()]))
    if data.is_labelled:
        built.add_coord(_LABELS, data.labels)
    return built


def build(model: Model, data: Data, powers: Floats | None = None) -> pm.Model:
    """The PyMC model of a matched model and data.

    Each lot's shift is sampled in units of the lots' sd, raised to that lot's entry in `powers`.
    """
    if not model.free:
        raise InputError("Every parameter is fixed, so PyMC has nothing to sample. Free one.")
    with pm.Model(model=None) as built:
        start = initial_values(model, _broad_start(model, data), powers)
        values = _priors(model, start)
        values |= _lots(model, values, start, powers)
        if terms := _design_terms(model.effects):
            built.add_coord("term", [each.suffix for each in terms.values()])
        sums = [_block_sum(model, values, block) for block in _blocks_of(model, data)]
        pm.Potential("likelihood", sum(sums, pt.constant(0.0, dtype="float64")))
    return built


def data_values(built: pm.Model, model: Model, data: Data) -> dict[str, Floats]:
    """Lay out other data for `pm.set_data`, so that a PyMC model can be refitted as it is.

    The priors stay as they are, even the defaults that were scaled to the first data.

    Parameters
    ----------
    built : pymc.Model
        What `model.to_pymc` returned.
    model : Model
        The lifemix model. If it has effects, give ``model.placed(first_data)``.
    data : Data
        The new rows. They may not be of a kind that the first data lacked. Each failure-mode
        label keeps the component that it had in the first data.

    Returns
    -------
    dict
        A value for each `pm.Data` that holds rows.

    Examples
    --------
    >>> import lifemix as lm
    >>> from lifemix.pymc import data_values
    >>> model = lm.Model("weibull")
    >>> built = model.to_pymc(lm.read([1, 2, 3]))
    >>> data_values(built, model, lm.read([4, 5]))["failure_time"]
    array([4., 5.])
    """
    if not model.effects.is_bound:
        raise InputError(
            "The effects must keep the reference condition and the levels of the first data. "
            "Give the model as model.placed(first_data)."
        )
    if model.has_moving_support:
        raise InputError(
            f"The range of a parameter of {model} depends on the data, so they cannot be "
            "exchanged. Build the PyMC model again with model.to_pymc(data)."
        )
    if data.has_changing_stress:
        raise InputError(
            "Under changing stress the terms of the likelihood depend on the data's histories, so "
            "they cannot be exchanged. Build the PyMC model again with model.to_pymc(data)."
        )
    held = {each.name: each for each in built.data_vars if _COLUMN_NAME.fullmatch(each.name)}
    blocks = list(_blocks_of(*match(model, _with_first_labels(built, data))))
    if new := [block.name for block in blocks if f"{block.name}_count" not in held]:
        raise InputError(
            f"These data have a kind of row that the first had not ({', '.join(new)}), so the "
            "PyMC model has no term for it. Build it again with model.to_pymc(data)."
        )
    emptied = {name: each.get_value()[:0] for name, each in held.items()}
    return emptied | {name: column for block in blocks for name, column in block.columns.items()}


def _with_first_labels(built: pm.Model, data: Data) -> Data:
    """The data with their labels numbered as in the data that the PyMC model was built on."""
    first = built.coords.get(_LABELS) or ()
    own = [data.label(j + 1) for j in range(data.component.max(initial=0))]
    if all(label == str(j) and label not in first for j, label in enumerate(own, 1)):
        return data  # any labels are plain component numbers
    labels = tuple(dict.fromkeys([*first, *own]))
    numbers = np.array([0, *(labels.index(label) + 1 for label in own)])
    return replace(data, component=numbers[data.component], labels=labels)


def initial_values(model: Model, theta: Floats, powers: Floats | None) -> dict[str, Any]:
    """A point of `model.free`, as values of the PyMC model's free variables."""
    values, found = model.values(theta), {}
    for name, prior in model.priors.items():
        if prior.kind == "dirichlet":
            weights = np.array([values[own] for own in prior.names])
            found["p"] = weights / weights.sum()
        elif name not in model.effects.lots:
            found[variable_name(name)] = values[name]
    for sd, lots in _lots_by_sd(model.effects).items():
        unit = values[sd] ** _powers_of(model, lots, powers)
        found[_lot_names(lots[0])[1]] = np.array([values[lot.name] for lot in lots]) / unit
    return found


def _broad_start(model: Model, data: Data) -> Floats:
    """Initial values from the data, with every component widened to at least `_BROAD`."""
    rng = np.random.default_rng(0)
    plain = at_reference(model, data)[0]
    shares, log_medians, log_sds = rough_partitions(model, plain, 1, rng)
    broad = points_like(model, shares, log_medians, np.fmax(log_sds, _BROAD))
    theta: Floats = within_support(model, plain, broad)[0]
    if model.effects:
        first = len(model.without_effects().free)
        theta[first:] = starting_points(model, data, 1, rng)[0, first:]
    return theta


def _priors(model: Model, start: Mapping[str, Any]) -> dict[str, Tensor]:
    """Add the priors to the PyMC model. Gives every parameter but the lots, by name."""
    values = with_fixed(model, {})
    names = {id(prior): name for name, prior in model.priors.items()}
    for prior in in_drawing_order(model.priors.values()):
        name = names[id(prior)]
        if isinstance(prior, WeightsPrior) and prior.kind == "dirichlet":
            values |= _weights(prior, start["p"])
        elif isinstance(prior, WeightsPrior):
            beta = starting_at(start[name], pm.Beta)
            values[name] = beta(name, *map(np.float64, prior.arguments))
        elif name not in model.effects.lots:
            values[name] = variable(model, name, values, float(start[variable_name(name)]))
    if model.remainder and model.remainder not in values:
        values[model.remainder] = pm.Deterministic(model.remainder, 1 - values["p1"])
    return values


def _weights(prior: WeightsPrior, start: Floats) -> dict[str, Tensor]:
    """Add the Dirichlet variable `p`, and give the free weights: its shares of their total."""
    pm.modelcontext(None).add_coord("weight", prior.names)
    shares = starting_at(start, pm.Dirichlet)("p", np.array(prior.concentrations), dims="weight")
    return {
        name: pm.Deterministic(name, prior.high * shares[j]) for j, name in enumerate(prior.names)
    }


def _lots_by_sd(effects: Effects) -> dict[str, list[Coefficient]]:
    """The lots' coefficients, grouped by the name of their sd."""
    found: dict[str, list[Coefficient]] = {}
    for each in effects.coefficients:
        if each.sd_name:
            found.setdefault(each.sd_name, []).append(each)
    return found


def _lot_names(lot: Coefficient) -> tuple[str, str]:
    """The PyMC names of the vector that holds this lot's shift, and of its standardised form."""
    column = lot.term.variables[0]
    return variable_name(f"{lot.target}:{column}"), variable_name(f"{lot.target}:z({column})")


def _powers_of(model: Model, lots: list[Coefficient], powers: Floats | None) -> Any:
    return 1.0 if powers is None else powers[[model.effects.lots.index(x.name) for x in lots]]


def _lots(
    model: Model, values: Mapping[str, Tensor], start: Mapping[str, Any], powers: Floats | None
) -> dict[str, Tensor]:
    """Add the lots' shifts to the PyMC model, as one vector for each sd.

    They are non-centred, so that a small sd makes no funnel, or with `powers` partly centred.
    """
    built, found = pm.modelcontext(None), {}
    for sd, lots in _lots_by_sd(model.effects).items():
        coding, (name, standard) = lots[0].product[0][0], _lot_names(lots[0])
        dim = variable_name(coding.variable.column)
        if dim in (*model.reported, "chain", "draw", "p", "weight", "term", "likelihood"):
            dim += "_level"
        built.add_coord(dim, coding.levels)
        unit, width = values[sd], 1.0
        if powers is not None:
            own = _powers_of(model, lots, powers)
            unit, width = unit**own, unit ** (1 - own)
        z = starting_at(start[standard], pm.Normal)(standard, 0.0, width, dims=dim)
        found[name] = pm.Deterministic(name, unit * z, dims=dim)
    return found


def _block_sum(model: Model, values: Mapping[str, Tensor], block: _Block) -> Tensor:
    """Add a block's columns to the PyMC model. Gives its part of the log-likelihood."""
    row, effects, group = f"{block.name}_row", model.effects, block.group
    dims = {"design": (row, "term"), "nodes": (row, f"{block.name}_node")}
    parts = {
        part: pm.Data(name, column, dims=dims.get(part, (row,)))
        for part, (name, column) in zip(block.parts, block.columns.items(), strict=True)
    }
    places = {place: i for i, place in enumerate(_design_terms(effects))}
    shifts = effects.shifts(
        values, places, lambda own, at: pt.sum(parts["design"][:, at] * pt.stack(own), axis=1)
    )
    for first, *_ in _lots_by_sd(effects).values():
        by_row = values[_lot_names(first)[0]][parts[_lot_parts(effects)[first.product[0][0]]]]
        shifts[first.target] = shifts.get(first.target, 0.0) + by_row
    times = [parts[part] for part in ("time", "lower", "upper") if part in parts]
    if block.layout:
        times = block.layout.exposures(model, values, lambda a, b: parts["nodes"][:, a:b])
    term = LifeGraph(model, values, shifts).term(group.kind, times, group.label)
    return group.sign * pt.sum(parts["count"] * term)


@dataclass(frozen=True, eq=False)
class _Block:
    """The rows of one kind of term in the likelihood, as columns for `pm.Data`."""

    name: str
    group: Group
    parts: dict[str, Any]  # count; time, or lower and upper; design (row, term); lot, lot2, ...
    layout: Layout | None = None  # under changing stress, of the part `nodes` (row, column)

    @property
    def columns(self) -> dict[str, Any]:
        return {f"{self.name}_{part}": values for part, values in self.parts.items()}


def _design_terms(effects: Effects) -> dict[int, Coefficient]:
    """One coefficient for each column of `design`, by its place in the model's own design."""
    return {each.column: each for each in effects.coefficients if not each.term.is_lot}


def _lot_parts(effects: Effects) -> dict[Coding, str]:
    """For each lot variable, the name of the block's part that holds each row's lot number."""
    codings = dict.fromkeys(effects.by_name[name].product[0][0] for name in effects.lots)
    return {coding: f"lot{i + 1 if i else ''}" for i, coding in enumerate(codings)}


def _blocks_of(model: Model, data: Data) -> Iterator[_Block]:
    """The data as one block for each kind of term, with equal rows merged."""
    effects = model.effects
    design = effects.design(data.covariates, data.row)
    terms, lots = _design_terms(effects), _lot_parts(effects)
    further = [design[place] for place in terms]
    further += [each.numbers(data.covariates[each.variable.column], data.row) for each in lots]
    histories = Histories.of(effects, data.covariates)
    for group in groups_of(data):
        name = (_OBSERVED if group.sign > 0 else _TRUNCATED)[group.kind] + str(group.label or "")
        chosen = [*group.times, *(column[group.chosen] for column in further)]
        layout = None
        if histories is not None:
            layout, nodes = node_columns(model, histories.take(group.chosen), group)
            chosen += nodes
        columns, count = merged(chosen, data.count[group.chosen])
        parts: dict[str, Any] = {"count": count}
        for part in ("lower", "upper") if group.kind == "interval" else ("time",):
            parts[part] = columns.pop(0).astype(float)
        if terms:
            parts["design"] = np.column_stack([columns.pop(0) for _ in terms]).astype(float)
        parts |= {part: columns.pop(0).astype(np.int32) for part in lots.values()}
        if layout:
            parts["nodes"] = np.column_stack(columns)
        yield _Block(name, group, parts, layout)
