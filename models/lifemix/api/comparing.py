"""Several models on one data set, or several methods on one model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from lifemix.api.inputs import ModelLike, read_inputs, read_model, read_rows
from lifemix.api.options import Names, read_options
from lifemix.inference.result import Progress

if TYPE_CHECKING:
    from lifemix.results.compare import Comparison
    from lifemix.results.side_by_side import SideBySide


def compare(
    data: Any = None,
    models: ModelLike | Iterable[ModelLike] | None = None,
    *,
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> Comparison:
    """Rank `models` by PSIS-LOO, beside AIC and BIC, and recommend the simplest adequate one.

    The default is a short list with one to three components, and competing risks.
    """
    options = read_options(seed=seed, progress=progress)
    several = isinstance(models, Iterable) and not isinstance(models, str)
    listed: Any = models if several else [] if models is None else [models]
    chosen = [read_model(model) for model in listed]
    rows = read_rows(data, data_options)
    from lifemix.results.compare import compare

    return compare(rows, chosen, options)


def side_by_side(
    data: Any = None,
    model: ModelLike | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    losses: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> SideBySide:
    """Fit by every method, to see how far each is from the true posterior. See `fit`."""
    options = read_options(losses=losses, level=level, seed=seed, progress=progress)
    rows, chosen = read_inputs(
        data, data_options, model, priors=priors, fixed=fixed, shared=shared, prior_set=prior_set
    )
    from lifemix.results.side_by_side import side_by_side

    return side_by_side(rows, chosen, options)
