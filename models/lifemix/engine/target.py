"""The compiled log-likelihood and log prior of a model on one data set, or on many."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.engine.cells import CellLikelihood, groups_in
from lifemix.engine.codegen import Rows
from lifemix.engine.formulas import Formulas
from lifemix.engine.kernel import Kernel, add_sums, derivative_indices, packed_place, summing_kernel
from lifemix.model.exposure import Layout, node_columns
from lifemix.model.histories import Histories
from lifemix.model.spec import Model
from lifemix.rows.groups import Group, Kind
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data
from lifemix.rows.tally import merged, run_starts

_WORTH_MERGING = 100_000  # rows; larger data are compressed before anything iterates on them
MOST_COMPILED_HESSIAN = 16  # parameters; beyond them it takes longer to compile than to do without
_STEP = 1e-5  # of a central difference; near the cube root of the rounding error


@dataclass(frozen=True, eq=False)
class Jet:
    """A function's value at each point, and its derivatives up to the order asked for."""

    packed: Floats  # (point, distinct derivative)
    dim: int

    @property
    def value(self) -> Floats:
        return self.packed[:, 0]

    @property
    def gradient(self) -> Floats:
        return self.packed[:, _places(self.dim, 1)]

    @cached_property
    def hessian(self) -> Floats:
        return self.packed[:, _places(self.dim, 2)]

    @cached_property
    def third(self) -> Floats:
        return self.packed[:, _places(self.dim, 3)]


class Target:
    """A model's log-likelihood, log prior and log posterior, with derivatives up to an `order`.

    Points are in unconstrained coordinates, or on the original scale if `natural`. With many data
    sets, `sample` says which one each point is for. An undefined value is NaN or -inf.
    """

    def __init__(self, model: Model | Sequence[Model], data: Data | Samples) -> None:
        models = [model] if isinstance(model, Model) else list(model)
        self.model = models[0]
        self.dim = len(self.model.free)
        self.samples = len(data) if isinstance(data, Samples) else 1
        self._formulas = Formulas(self.model)
        self._coordinates = self._formulas.coordinates
        self.settings = np.array(
            [[*self._coordinates.numbers_of(each), *each.prior_settings] for each in models]
        )
        if len(models) not in (1, self.samples):
            raise ValueError("Give one model, or one for each sample.")
        labels = data.labels if isinstance(data, Samples) else data.component
        if labels.max(initial=0) > self.model.k:
            raise ValueError("The data have more labels than the model has components.")
        self._data, is_large = data, self.dim > MOST_COMPILED_HESSIAN and len(models) == 1
        self._cells = CellLikelihood.of(self.model, data) if is_large else None
        self._one_row_each = Rows.of([np.ones(self.samples)], np.arange(self.samples + 1))
        self._terms: dict[tuple[str, int, bool], list[tuple[Kernel, Rows]]] = {}

    def log_likelihood(
        self, points: Floats, order: int = 0, *, sample: Ints | None = None, natural: bool = False
    ) -> Jet:
        return self._sum("likelihood", points, order, sample, natural)

    def log_prior(
        self, points: Floats, order: int = 0, *, sample: Ints | None = None, natural: bool = False
    ) -> Jet:
        """The log prior, which includes the Jacobian in unconstrained coordinates."""
        return self._sum("prior", points, order, sample, natural)

    def log_posterior(
        self, points: Floats, order: int = 0, *, sample: Ints | None = None, natural: bool = False
    ) -> Jet:
        return self._sum("posterior", points, order, sample, natural)

    def with_lot_powers(self, powers: Floats) -> Target:
        """The same posterior, with each lot's shift divided by its sd to this power.

        A power of 0 is the centred parameterisation, and 1 is the non-centred one.
        """
        other = copy.copy(self)
        other.settings = self.settings.copy()
        other.settings[:, [2 * self.model.free.index(n) for n in self.model.effects.lots]] = powers
        return other

    def to_natural(self, u: ArrayLike, sample: Ints | None = None) -> Floats:
        """The free parameters on their original scale, from unconstrained coordinates."""
        return self._coordinates.to_natural(np.asarray(u, dtype=float), self._numbers(sample))

    def to_reported(self, u: ArrayLike) -> Floats:
        return self.model.reported_values(self.to_natural(u))

    def to_free(self, theta: ArrayLike, sample: Ints | None = None) -> Floats:
        """The unconstrained coordinates of parameters on their original scale."""
        return self._coordinates.to_free(np.asarray(theta, dtype=float), self._numbers(sample))

    def terms(self, part: str, order: int, natural: bool) -> list[tuple[Kernel, Rows]]:
        """The kernels whose sum is the "likelihood", "prior" or "posterior", with their rows."""
        key = (part, order, natural)
        if key not in self._terms:
            formulas = []
            if part != "likelihood":
                formulas.append((self._formulas.prior(natural), self._one_row_each))
            if part != "prior":
                for kind, label, layout, rows in self._blocks:
                    formulas.append((self._formulas.term(kind, label, natural, layout), rows))
            self._terms[key] = [(summing_kernel(each, order), rows) for each, rows in formulas]
        return self._terms[key]

    @cached_property
    def _blocks(self) -> list[tuple[Kind, int, Layout | None, Rows]]:
        """For each kind and label of row, the columns that `Formulas.term` expects."""
        data, effects, found = self._data, self.model.effects, []
        design = effects.design(data.covariates, data.row if isinstance(data, Data) else None)
        histories = Histories.of(effects, data.covariates)
        for group in groups_in(data):
            units = group.chosen if isinstance(data, Data) else np.nonzero(group.chosen)[1]
            layout, nodes = None, list[Floats]()
            if histories is not None:
                layout, nodes = node_columns(self.model, histories.take(units), group)
            columns = [*group.times, *nodes, *(column[units] for column in design)]
            found.append((group.kind, group.label, layout, _counted(data, group, columns)))
        return found

    def _numbers(self, sample: Ints | None) -> Floats:
        numbers: Floats = self.settings[0 if sample is None or len(self.settings) == 1 else sample]
        return numbers

    def _sum(self, part: str, given: Floats, order: int, sample: Ints | None, natural: bool) -> Jet:
        points = np.ascontiguousarray(np.atleast_2d(given), dtype=float)
        # The kernels trust these shapes and indices.
        if points.shape[1:] != (self.dim,):
            raise ValueError(f"Expected points of shape (any, {self.dim}), not {points.shape}.")
        if sample is None and self.samples > 1:
            raise ValueError("With many data sets, say which sample each point is for.")
        if sample is None:
            sample = np.zeros(len(points), dtype=np.int64)
        else:
            sample = np.ascontiguousarray(sample, dtype=np.int64)
            is_outside = sample.view(np.uint64).max(initial=0) >= max(self.samples, 1)
            if sample.shape != (len(points),) or is_outside:
                raise ValueError(f"Each point needs one sample number below {self.samples}.")
        if self._cells and part == "likelihood" and order <= 2 and not natural:
            return Jet(self._cells.packed(points, order, sample), self.dim)
        if order == 2 and self.dim > MOST_COMPILED_HESSIAN and self.model.effects:
            return self._by_differences(part, points, sample, natural)
        out = np.zeros((len(points), len(derivative_indices(self.dim, order))))
        for kernel, rows in self.terms(part, order, natural):
            add_sums(kernel, points, self.settings, rows, sample, out)
        return Jet(out, self.dim)

    def _by_differences(self, part: str, points: Floats, sample: Ints, natural: bool) -> Jet:
        """A second-order `Jet` whose Hessian is by central differences of the exact gradient."""
        steps = np.full(points.shape, _STEP)
        if natural:
            u = self.to_free(points, sample)
            for i in range(self.dim):
                moved = self.to_natural(u + _STEP * np.eye(self.dim)[i], sample)
                steps[:, i] = np.abs(moved[:, i] - points[:, i])
        moves = steps[:, :, None] * np.eye(self.dim)
        ahead, behind = (
            self._sum(part, moved.reshape(-1, self.dim), 1, sample.repeat(self.dim), natural)
            for moved in (points[:, None] + moves, points[:, None] - moves)
        )
        with np.errstate(all="ignore"):
            slopes = (ahead.gradient - behind.gradient).reshape(moves.shape) / steps[:, :, None]
            rows, columns = np.triu_indices(self.dim)
            second = (slopes[:, rows, columns] + slopes[:, columns, rows]) / 4
        first = self._sum(part, points, 1, sample, natural).packed
        return Jet(np.hstack([first, second]), self.dim)


@cache
def _places(dim: int, order: int) -> Ints:
    """Where `Jet.packed` holds each entry of the symmetric array of derivatives of one order."""
    if order == 2:  # the general way takes too long for hundreds of coefficients
        return packed_place(dim, *np.indices((dim, dim)))
    place = {indices: i for i, indices in enumerate(derivative_indices(dim, order))}
    every = itertools.product(range(dim), repeat=order)
    return np.array([place[tuple(sorted(each))] for each in every], int).reshape((dim,) * order)


def _counted(data: Data | Samples, group: Group, columns: list[Floats]) -> Rows:
    """A group's rows as `Rows.counted`, but with equal rows merged and logs of the times alone."""
    offsets = None
    if isinstance(data, Data):
        count = group.sign * data.count[group.chosen].astype(float)
        if count.size <= _WORTH_MERGING:
            columns, count = merged(columns, count)
    else:
        owner = np.nonzero(group.chosen)[0]
        count = np.full(owner.size, float(group.sign))
        if group.kind != "exact":
            # Survivors mostly leave together, and are then neighbours here: no sort is needed.
            starts = run_starts([owner, *columns])
            owner, columns = owner[starts], [column[starts] for column in columns]
            count = np.add.reduceat(count, starts)
        offsets = np.searchsorted(owner, np.arange(len(data) + 1))
    return Rows.of([count, *columns, *map(np.log, columns[: len(group.times)])], offsets)
