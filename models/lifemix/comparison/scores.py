"""One model's line in a comparison."""

from collections.abc import Callable
from dataclasses import dataclass, field

from lifemix.comparison.candidates import Candidate
from lifemix.comparison.loo import Loo
from lifemix.errors import Caveat
from lifemix.results.result import Result


@dataclass(frozen=True, eq=False)
class Score:
    """One model's scores. A figure that could not be computed is None, and `error` says why."""

    model: str
    parameters: int | None = None
    elpd: float | None = None
    elpd_se: float | None = None
    elpd_diff: float | None = None  # how far behind the best
    diff_se: float | None = None
    p_loo: float | None = None
    pareto_k: float | None = None  # the largest
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    adequate: bool = False
    warnings: tuple[Caveat, ...] = ()
    error: str | None = None
    structure: str | None = None  # single, mixture or competing; None if the model failed
    formula: str | None = None
    effects: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    candidate: Candidate | None = field(default=None, repr=False)
    loo: Loo | None = field(default=None, repr=False)
    posterior: Result | None = field(default=None, repr=False)  # the draws that were scored
    fitter: Callable[[], Result] | None = field(default=None, repr=False)
    noise: float = field(default=0.0, repr=False)  # the error bound of an approximate elpd
    is_checked: bool = field(default=False, repr=False)  # `warnings` are those of the full fit
    place: int = field(default=0, repr=False)  # in the list of candidates, which settles ties

    @property
    def result(self) -> Result | None:
        """The model's full fit. If the score did not need it, it is made on first use."""
        return self.fitter() if self.fitter else None

    @property
    def size(self) -> int:
        return self.parameters or 0

    @property
    def adds_lots(self) -> bool:
        """Whether the comparison itself gave this model the shipments as lots."""
        return bool(self.candidate and self.candidate.adds_lots)

    @property
    def is_approximate(self) -> bool:
        return self.noise > 0

    # Released names of `is_approximate` and `is_checked`, which users' programs may read.
    is_rough = is_approximate
    has_own_warnings = property(lambda self: self.is_checked)

    @property
    def elpd_range(self) -> tuple[float, float] | None:
        """Bounds on the full fit's elpd. Influential units make an approximation too high."""
        if self.loo is None:
            return None
        optimism = self.loo.optimism if self.is_approximate else 0.0
        return self.loo.elpd - self.noise - optimism, self.loo.elpd + self.noise
