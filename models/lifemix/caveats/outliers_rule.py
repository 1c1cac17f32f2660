"""A few extreme replications decide a mean in a study."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("outliers_rule", "A few replications decide a mean", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class OutliersDecide(Evidence):
    kind = KIND

    parameters: tuple[str, ...]
    methods: tuple[str, ...]

    def finding(self) -> str:
        return (
            f"A few extreme replications decide some means for {', '.join(self.parameters)} "
            f"(by {', '.join(self.methods)})."
        )

    def advice(self) -> str:
        return "Those means and their errors are unstable: read the medians beside them."

    def about(self) -> tuple[str, ...]:
        return self.parameters
