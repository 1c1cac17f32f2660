"""The disk cache of machine code. It is run as it is found, so only private files are trusted."""

import contextlib
import hashlib
import os
import stat
import uuid
from pathlib import Path

from lifemix.engine.fallbacks import note_fallback

_DIGEST_BYTES = 32  # of SHA-256


def cache_folder() -> Path:
    if chosen := os.environ.get("LIFEMIX_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("lifemix")


def read(name: str) -> bytes | None:
    """The code that `write` stored under this name, or None if it is missing, damaged or unsafe."""
    try:
        if (folder := _private_folder()) is None:
            return None
        with (folder / f"{name}.o").open("rb") as file:
            # Check the open file, not its path, so that it cannot be swapped in between.
            stored = file.read() if _is_private(os.fstat(file.fileno())) else b""
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if _digest(name, code) == digest else None


def write(name: str, code: bytes) -> None:
    # A cache that cannot be written only costs time.
    with contextlib.suppress(OSError):
        if (folder := _private_folder()) is not None:
            draft = folder / f"{name}.{uuid.uuid4().hex}.tmp"
            try:
                with open(draft, "xb", opener=lambda path, how: os.open(path, how, 0o600)) as file:
                    file.write(_digest(name, code) + code)
                draft.replace(folder / f"{name}.o")  # Windows refuses if another process reads it
            finally:
                draft.unlink(missing_ok=True)


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _private_folder() -> Path | None:
    root = cache_folder()
    for folder in (root, root / "kernels"):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if not _is_private(folder.stat(), is_outer=folder is root):
            note_fallback(
                "The cache folder belongs to someone else, or others can write to it, so it was "
                "not used and the model was compiled afresh. Set LIFEMIX_CACHE to a folder of "
                "your own."
            )
            return None
    return folder


def _is_private(status: os.stat_result, is_outer: bool = False) -> bool:
    """Whether only this user can write it. The outer folder may also be root's or the group's."""
    if not hasattr(os, "geteuid"):  # Windows has other permissions, and a private user cache
        return True
    is_own_group = is_outer and status.st_gid == os.getegid()
    forbidden = stat.S_IWOTH | (0 if is_own_group else stat.S_IWGRP)
    is_owned = status.st_uid == os.geteuid() or (is_outer and status.st_uid == 0)
    return is_owned and not status.st_mode & forbidden
