"""The data sets that ship with lifemix."""

import tomllib
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Dataset:
    """A bundled data set's entry in `index.toml`."""

    name: str
    description: str
    source: str  # whom to credit
    censoring: str
    failed: int
    censored: int  # including the survivors that its scheme adds
    unit: str | None = None
    scheme: str | None = None
    steps: str | None = None  # the file of its stress profile

    @property
    def units(self) -> int:
        return self.failed + self.censored

    @property
    def path(self) -> Path:
        return _folder() / f"{self.name}.csv"

    @property
    def steps_path(self) -> Path | None:
        return _folder() / self.steps if self.steps else None

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "units": self.units}


def datasets() -> list[Dataset]:
    """List the bundled data sets, whose names `read` and `fit` take in place of a file.

    Returns
    -------
    list of Dataset
        Each has a `name`, a `description`, its `source` and its counts.

    Examples
    --------
    >>> import lifemix as lm
    >>> "windshield" in [each.name for each in lm.datasets()]
    True
    """
    return list(_index().values())


def find_dataset(name: str) -> Dataset | None:
    return _index().get(name.lower().replace("-", "_"))


@cache
def _index() -> dict[str, Dataset]:
    entries = tomllib.loads((_folder() / "index.toml").read_text(encoding="utf-8"))
    return {name: Dataset(name, **entry) for name, entry in entries.items()}


def _folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "data"
    # An editable install runs from the repository, where the data sit beside models/.
    return in_wheel if (in_wheel / "index.toml").exists() else package.parents[1] / "data"
