"""The integrand of a Laplace approximation, as a function of the unconstrained coordinates."""

from collections.abc import Sequence

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.codegen import Rows
from lifemix.engine.formulas import GRAPHS
from lifemix.engine.kernel import Formula, add_sums, derivative_indices, summing_kernel
from lifemix.engine.target import Jet, Target
from lifemix.families.logspace import Tensor, pt
from lifemix.model.coordinates import Coordinates


class Tilted:
    """The exponentially tilted log posterior ln p(θ) + Σ a θ + Σ b ln θ, for Laplace's method.

    The sums run over the reported parameters, and b counts only for positive ones. There is no
    Jacobian, so the maxima are those on the original scale, yet a search for them can move in
    unconstrained coordinates. `tilts` is (point, 2, reported parameter): a, then b.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        model, coordinates = target.model, Coordinates.of(target.model)
        names, self._size = model.reported, coordinates.size
        positive = tuple(name for name in names if model.bounds(name)[0] >= 0)

        def build(point: Sequence[Tensor], settings: Sequence[Tensor], _: object) -> Tensor:
            values, log_jacobian = coordinates.constrain(point, settings, GRAPHS)
            total = pt.constant(0.0, dtype="float64") - log_jacobian
            for i, name in enumerate(names, coordinates.size):
                total += settings[i] * values[name]
                if name in positive:
                    total += settings[i + len(names)] * pt.log(values[name])
            return total

        key = ("tilt", coordinates, names, positive)
        formula = Formula(key, build, target.dim, self._size + 2 * len(names), 0)
        self._kernel = summing_kernel(formula, 2)

    def jet(self, points: Floats, sample: Ints, tilts: Floats | None = None) -> Jet:
        """The value, gradient and Hessian at each point."""
        jet = self.target.log_posterior(points, 2, sample=sample)
        self._add(points, sample, tilts, jet.packed)
        return jet

    def log_jacobian(self, points: Floats, sample: Ints) -> Floats:
        out = np.zeros((len(points), len(derivative_indices(self.target.dim, 2))))
        self._add(points, sample, None, out)
        return -out[:, 0]

    def _add(self, points: Floats, sample: Ints, tilts: Floats | None, out: Floats) -> None:
        target, count = self.target, len(points)
        if not count:
            return
        settings = np.zeros((count, self._size + 2 * len(target.model.reported)))
        settings[:, : self._size] = target.settings[sample % len(target.settings), : self._size]
        if tilts is not None:
            settings[:, self._size :] = tilts.reshape(count, -1)
        rows = Rows.of([np.ones(count)], np.arange(count + 1))
        points = np.ascontiguousarray(points, dtype=float)
        add_sums(self._kernel, points, settings, rows, np.arange(count), out)
