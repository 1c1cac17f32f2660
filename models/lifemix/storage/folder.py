"""Put a set of files in a folder all together, or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lifemix.errors import InputError


def is_plain_name(name: object) -> bool:
    """Whether `name` can only mean a visible file directly inside a folder."""
    return isinstance(name, str) and name[:1] not in ("", ".") and not set(name) & set("/\\:\0")


@contextmanager
def staged(folder: Path, index: str, replacing: Sequence[str]) -> Iterator[Path]:
    """Give an empty place to write in. On success its files take the place of `replacing`.

    A new folder appears by one rename. In one that exists, which may be the working directory or
    hold other files, `index` leaves first and arrives last, so no reader sees old and new mixed.
    """
    exists = folder.is_dir()
    home = folder if exists else folder.parent
    home.mkdir(parents=True, exist_ok=True)
    stage = _hidden(home, "new")
    try:
        yield stage
        for file in stage.iterdir():
            with open(file, "rb+") as written:
                os.fsync(written.fileno())
        if exists:
            _exchange(stage, folder, index, replacing)
        else:
            stage.rename(folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def refuse_foreign(folder: Path, names: Sequence[str], replacing: Sequence[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name) and name not in replacing:
            raise InputError(
                f"{folder / name} is not part of a saved fit, so it will not be replaced. "
                "Move it away, or choose another folder."
            )


def _hidden(home: Path, purpose: str) -> Path:
    place = home / f".lifemix-{purpose}-{uuid.uuid4().hex[:12]}"
    place.mkdir()  # unlike a temporary directory, it has the user's usual permissions
    return place


def _exchange(stage: Path, folder: Path, index: str, replacing: Sequence[str]) -> None:
    new = sorted((file.name for file in stage.iterdir()), key=lambda name: name == index)
    old = sorted((n for n in replacing if (folder / n).is_file()), key=lambda name: name != index)
    refuse_foreign(folder, new, old)
    kept = _hidden(folder, "old")
    moves = [(folder / n, kept / n) for n in old] + [(stage / n, folder / n) for n in new]
    started = 0
    try:
        for source, destination in moves:
            started += 1
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(moves[:started]):
            if not source.exists():
                destination.rename(source)
        kept.rmdir()
        raise
    shutil.rmtree(kept)
