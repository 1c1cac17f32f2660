"""lifemix's exceptions, and `Caveat`, the warning that is attached to a result."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any


class InputError(ValueError):
    """The data, model or options cannot be used. The message names the cause and the remedy."""


class NoEstimateError(InputError):
    """The input is well formed, but these data give no estimate by this method."""

    def __init__(self, message: str, cause: str = "no_estimate") -> None:
        super().__init__(message)
        self.cause = cause  # a short code, by which a study counts unusable replications


@dataclass(frozen=True)
class Caveat:
    """A warning that is part of a result. It is never raised.

    Attributes
    ----------
    code : str
        A fixed name, such as ``"poor_fit"``, for programs to test.
    message : str
        What happened and what to do about it.
    about : tuple of str
        The parameters or columns that it concerns.
    evidence : object or None
        The figures from which the message was made.
    """

    code: str
    message: str
    about: tuple[str, ...] = field(default=(), compare=False)
    evidence: Any = field(default=None, compare=False, repr=False)  # a `caveats.Evidence`

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


def unknown_name(what: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest choice."""
    known = list(choices)
    nearest = [word for word in reversed(name.lower().split("_")) if word in known]
    close = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.8 if nearest else 0.6)
    nearest = close or nearest
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(known) or 'none'}.")
