"""Say when the fast path could not be taken, so that a slow fit explains itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("fallbacks", default=())


class NoFastPathError(Exception):
    """The compiled route is unavailable, so the caller must fall back on a slower one.

    The message gives the reason, as the start of a sentence.
    """


@contextmanager
def noting_fallbacks() -> Iterator[list[str]]:
    """A list that gains one note for each kind of fallback taken inside the block."""
    notes: list[str] = []
    token = _listeners.set((*_listeners.get(), notes))
    try:
        yield notes
    finally:
        _listeners.reset(token)


def note_fallback(note: str) -> None:
    for notes in _listeners.get():
        if note not in notes:
            notes.append(note)
