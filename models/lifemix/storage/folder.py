"""Put a set of files in a folder all together, or not at all.

The files are written under a hidden work folder and then moved. The work folder holds a lock for
as long as its process lives, so a later run can tell that it was abandoned, and undo it.
"""

import itertools
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lifemix.errors import InputError

_PREFIX = ".lifemix-new-"
_NEW, _OLD, _LOCK, _JOURNAL = "new", "old", "lock", "journal.json"
_TIME_TO_LOCK = 60  # seconds; a work folder that is younger and still empty may be about to start


class BlockedError(Exception):
    """A file could not be replaced, so the new files went to another folder."""

    def __init__(self, name: str, instead: Path) -> None:
        super().__init__(name, instead)
        self.name, self.instead = name, instead


def is_plain_name(name: object) -> bool:
    """Whether `name` can only mean a visible file directly inside a folder."""
    return isinstance(name, str) and name[:1] not in ("", ".") and not set(name) & set("/\\:\0")


@contextmanager
def staged(folder: Path, index: str, replacing: Sequence[str]) -> Iterator[Path]:
    """Yield an empty folder to write in. On success, its files replace those in `replacing`.

    A new folder appears by one rename. In one that exists, which may be the working directory or
    hold other files, `index` leaves first and arrives last, so no reader sees old and new mixed.
    """
    exists = folder.is_dir()
    work = (folder if exists else folder.parent) / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    work.mkdir(parents=True)  # unlike a temporary directory, it has the user's usual permissions
    try:
        with open(work / _LOCK, "wb") as lock:
            with suppress(OSError):  # some network drives have no locks
                _acquire(lock.fileno())
            (stage := work / _NEW).mkdir()
            yield stage
            for file in stage.iterdir():
                with open(file, "rb+") as written:
                    os.fsync(written.fileno())
            if exists:
                _exchange(work, index, replacing)
            else:
                _move_folder(stage, folder)
    finally:
        _remove(work)


def clear_abandoned(folder: Path) -> None:
    """Undo and remove what killed runs have left in `folder`, and beside it."""
    for home in (folder, folder.parent):
        for work in home.glob(f"{_PREFIX}*"):
            with suppress(OSError, ValueError):  # a live run's, or not ours to remove
                if work.is_symlink() or not _has_started(work):
                    continue
                with open(work / _LOCK, "ab") as lock:
                    _acquire(lock.fileno())
                    _undo(work)
                _remove(work)


def refuse_foreign(folder: Path, names: Sequence[str], replacing: Sequence[str]) -> None:
    """Raise if writing `names` would overwrite a file that is not among `replacing`."""
    for name in names:
        if os.path.lexists(folder / name) and name not in replacing:
            raise InputError(
                f"{folder / name} is not part of a saved fit, so it will not be replaced. "
                "Move it away, or choose another folder."
            )


def held_open(folder: Path, names: Sequence[str]) -> str | None:
    """The first of `names` that cannot be renamed, as on Windows while Excel has it open."""
    for name in names:
        try:
            os.rename(folder / name, folder / name)
        except PermissionError:
            return name
        except OSError:
            continue
    return None


def _acquire(descriptor: int) -> None:
    """Lock an open file until it is closed or the process ends. OSError if another holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _has_started(work: Path) -> bool:
    """Whether the process that made this work folder has had time to lock it."""
    return (work / _NEW).exists() or time.time() - work.stat().st_mtime > _TIME_TO_LOCK


def _exchange(work: Path, index: str, replacing: Sequence[str]) -> None:
    """Move the old files out and the new ones in, with a journal from which to undo it."""
    folder, stage, kept = work.parent, work / _NEW, work / _OLD
    new = sorted((file.name for file in stage.iterdir()), key=lambda name: name == index)
    old = sorted((n for n in replacing if (folder / n).is_file()), key=lambda name: name != index)
    refuse_foreign(folder, new, old)
    (work / _JOURNAL).write_text(json.dumps({_NEW: new, _OLD: old}), "ascii")
    kept.mkdir()
    moves = [(folder / n, kept / n) for n in old] + [(stage / n, folder / n) for n in new]
    for source, destination in moves:
        try:
            source.rename(destination)
        except BaseException as error:
            _undo(work)
            if isinstance(error, PermissionError):
                raise BlockedError(source.name, _set_aside(stage, folder)) from None
            raise


def _is_half_done(work: Path) -> bool:
    return (work / _OLD).is_dir() and any((work / _NEW).iterdir())


def _undo(work: Path) -> None:
    """Put back every file of an exchange that did not finish."""
    if not _is_half_done(work):
        return
    folder, stage, kept = work.parent, work / _NEW, work / _OLD
    journal = json.loads((work / _JOURNAL).read_bytes())
    for name in filter(is_plain_name, journal[_NEW]):
        if not (stage / name).exists() and (folder / name).exists():
            (folder / name).rename(stage / name)
    for name in filter(is_plain_name, reversed(journal[_OLD])):
        if (kept / name).exists() and not (folder / name).exists():
            (kept / name).rename(folder / name)
    shutil.rmtree(kept)


def _remove(work: Path) -> None:
    """Delete a work folder, unless it still holds old files that a later run must put back."""
    with suppress(OSError):
        if not _is_half_done(work):
            shutil.rmtree(work)


def _set_aside(stage: Path, folder: Path) -> Path:
    """Move the new files to `run-2` beside `run`, or inside it if its parent is read-only."""
    folder = folder.resolve() if folder.name in ("", "..") else folder
    home = folder.parent if os.access(folder.parent, os.W_OK) else folder
    places = (home / f"{folder.name}-{number}" for number in itertools.count(2))
    place = next(each for each in places if not os.path.lexists(each))
    _move_folder(stage, place)
    return place


def _move_folder(source: Path, destination: Path) -> None:
    try:
        source.rename(destination)
    except PermissionError:  # on Windows, a virus scanner or a sync client has a file open
        shutil.copytree(source, destination)
