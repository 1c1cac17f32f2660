"""The versions of the software that a result depends on."""

import platform
from collections.abc import Iterator, Mapping
from functools import cache

from lifemix.version import __version__

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


class InstalledVersions(Mapping[str, str]):
    """The installed versions by package, looked up on first use since most fits never need them."""

    def __getitem__(self, name: str) -> str:
        return _installed()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_installed())

    def __len__(self) -> int:
        return len(_installed())

    def __repr__(self) -> str:
        return repr(_installed())


@cache
def _installed() -> dict[str, str]:
    from importlib.metadata import version

    own = {"lifemix": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}
