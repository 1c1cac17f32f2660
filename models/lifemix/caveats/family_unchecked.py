"""A study's folder, in an old format, records only the name of a user's family."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("family_unchecked", "Your family could not be checked", Scope.EVERY_ANSWER)


class FamilyUnchecked(Evidence):
    folder: str
    families: tuple[str, ...]

    def message(self) -> str:
        return (
            f"These are the saved results of {self.folder}, which records only the name of "
            f"{series(self.families)}. If its formulas have changed since, the results are those "
            "of the old ones: run the study into a new folder."
        )
