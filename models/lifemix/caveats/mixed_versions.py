"""A study's replications were made by more than one version of lifemix."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("mixed_versions", "Different versions made the replications", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class MixedVersions(Evidence):
    kind = KIND

    versions: tuple[str, ...]

    def finding(self) -> str:
        return f"The replications were made by different code: lifemix {series(self.versions)}."

    def advice(self) -> str:
        return (
            "If a method changed between them, its figures blend the two. For results to publish, "
            "run the study into a new folder."
        )
