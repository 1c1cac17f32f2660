"""Some of a study's replications gave no estimate."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("unusable_replications", "Some replications gave no estimate", Scope.EVERY_ANSWER)


class UnusableReplications(Evidence):
    reps: int
    most: tuple[tuple[str, str, int], ...]  # a method, a cause and its highest count in one cell

    def message(self) -> str:
        counts = "; ".join(f"{method}: {cause}, {count:,}" for method, cause, count in self.most)
        return (
            f"Some replications gave no estimate. The most in one cell, out of {self.reps:,}: "
            f"{counts}. The figures describe the rest, which can make a method look better than it "
            "is, so compare reps_used before comparing methods. unusable.csv counts them for every "
            "cell."
        )
