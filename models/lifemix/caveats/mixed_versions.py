"""A study's replications were made by more than one version of lifemix."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("mixed_versions", "Different versions made the replications", Scope.EVERY_ANSWER)


class MixedVersions(Evidence):
    versions: tuple[str, ...]

    def message(self) -> str:
        return (
            f"The replications were made by different code: lifemix {series(self.versions)}. If a "
            "method changed between them, its figures blend the two. For results to publish, run "
            "the study into a new folder."
        )
