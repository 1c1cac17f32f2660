"""A few units are so influential that importance sampling cannot leave them out."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("loo_unreliable", "The cross-validation score is uncertain", Scope.NO_ANSWER)


class LooUnreliable(Evidence):
    units: int
    worst_times: tuple[float, ...]
    pareto_k_limit: float

    def message(self) -> str:
        times = ", ".join(f"{time:.4g}" for time in self.worst_times)
        return (
            f"{self.units:,} of the units (the worst at {times}) influence this model so much that "
            f"their scores are doubtful (Pareto k above {self.pareto_k_limit}). Its elpd is "
            "probably too high: prefer a simpler model that comes close, and check those units."
        )
