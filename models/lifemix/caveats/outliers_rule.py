"""A few extreme replications decide a mean in a study."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("outliers_rule", "A few replications decide a mean", Scope.EVERY_ANSWER)


class OutliersDecide(Evidence):
    parameters: tuple[str, ...]
    methods: tuple[str, ...]

    def message(self) -> str:
        return (
            f"A few extreme replications decide some means for {', '.join(self.parameters)} (by "
            f"{', '.join(self.methods)}). Those means and their errors are unstable: read the "
            "medians beside them."
        )

    def about(self) -> tuple[str, ...]:
        return self.parameters
