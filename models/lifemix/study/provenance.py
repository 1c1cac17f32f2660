"""Which code made a study's replications. The version number alone does not tell."""

import hashlib
from functools import cache
from pathlib import Path

from lifemix.version import __version__

# The packages whose source can change an estimate.
_LAYERS = ("rows", "families", "model", "engine", "inference", "study")


@cache
def code_version() -> str:
    """Such as `0.2.0+3fa9c1d2`: the version, and a digest of the source that estimates rest on."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(
        (path for layer in _LAYERS for path in (package / layer).rglob("*.py")), key=Path.as_posix
    ):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:8]}"
