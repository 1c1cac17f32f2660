"""A model's graphs as `Formula`s to compile, whose cache keys hold no data or settings."""

from collections.abc import Callable, Hashable
from types import SimpleNamespace

from lifemix.engine.kernel import Formula, Tensors
from lifemix.families.logspace import Tensor, logaddexp, pt
from lifemix.model.coordinates import Coordinates
from lifemix.model.exposure import Layout
from lifemix.model.likelihood import LifeGraph
from lifemix.model.spec import Model
from lifemix.rows.groups import Kind

# The `backend` with which `Coordinates.constrain` builds graphs in place of numbers.
GRAPHS = SimpleNamespace(exp=lambda x: pt.exp(x), log=lambda x: pt.log(x), logaddexp=logaddexp)


class Formulas:
    """Makes the `Formula` of a model's likelihood terms, curves and prior.

    The settings of each are `Coordinates.numbers_of`. The prior's are followed by `prior_settings`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.coordinates = Coordinates.of(model)
        families = tuple(family.fingerprint for family in model.components)
        effects = tuple((each.name, each.column) for each in model.effects.coefficients)
        self._key = (families, model.competing, model.component_names, self.coordinates, effects)

    def of_lifetime(
        self,
        name: Hashable,
        graph: Callable[[LifeGraph, Tensors], Tensor],
        columns: int,
        natural: bool = True,
        shifted: tuple[str, ...] = (),
    ) -> Formula:
        """The formula of `graph`, which is any function of the model's `LifeGraph` and a row.

        A row has `columns` for `graph`, and then the design of the model's effects. For a model
        without effects, the linear predictors of the targets `shifted` may follow instead.
        """
        effects = self.model.effects

        def build(point: Tensors, settings: Tensors, row: Tensors) -> Tensor:
            values, further = self._values(point, settings, natural)[0], row[columns:]
            shifts = effects.shifts(values, further) | dict(zip(shifted, further, strict=False))
            return graph(LifeGraph(self.model, values, shifts), row[:columns])

        size = columns + len(effects.products) + len(shifted)
        key = (self._key, name, natural, shifted)
        return Formula(key, build, len(self.model.free), self.coordinates.size, size)

    def term(self, kind: Kind, label: int, natural: bool, layout: Layout | None = None) -> Formula:
        """One row's log-likelihood. It has its ages, any `layout`'s columns, then the design."""
        ages = 2 if kind == "interval" else 1

        def graph(lifetime: LifeGraph, row: Tensors) -> Tensor:
            if layout is None:
                return lifetime.term(kind, row, label)
            nodes = row[ages:]
            clocks = layout.exposures(
                self.model, lifetime.values, lambda a, b: pt.stack(nodes[a:b])
            )
            return lifetime.term(kind, clocks, label)

        columns = ages + (layout.columns if layout else 0)
        return self.of_lifetime((kind, label, layout), graph, columns, natural)

    def shifted_term(self, kind: Kind, label: int, targets: tuple[str, ...]) -> Formula:
        """One row's log-likelihood, at a point that ends in each target's linear predictor.

        The model has no effects, and the rest of the point is in unconstrained coordinates.
        """
        own, ages = len(self.model.free), 2 if kind == "interval" else 1

        def build(point: Tensors, settings: Tensors, row: Tensors) -> Tensor:
            values = self._values(point[:own], settings, natural=False)[0]
            shifts = dict(zip(targets, point[own:], strict=True))
            return LifeGraph(self.model, values, shifts).term(kind, row, label)

        key = (self._key, ("shifted", kind, label, targets))
        return Formula(key, build, own + len(targets), self.coordinates.size, ages)

    def prior(self, natural: bool) -> Formula:
        """The log prior, with the Jacobian unless the point is `natural` (on its own scale)."""

        def build(point: Tensors, settings: Tensors, row: Tensors) -> Tensor:
            values, log_jacobian = self._values(point, settings, natural)
            return self.model.log_prior(values, settings[self.coordinates.size :]) + log_jacobian

        structure = self.model.prior_structure
        key = (self._key, "prior", structure, natural)
        size = self.coordinates.size + len(self.model.prior_settings)
        return Formula(key, build, len(self.model.free), size, 0, "custom:" not in structure)

    def _values(
        self, point: Tensors, settings: Tensors, natural: bool
    ) -> tuple[dict[str, Tensor], Tensor]:
        if natural:
            return self.coordinates.values(point, settings), 0.0
        return self.coordinates.constrain(point, settings, GRAPHS)
