"""The study's folder: which study it belongs to, and every finished piece of work."""

from __future__ import annotations

import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np

from lifemix.errors import InputError
from lifemix.inference.contract import Replications
from lifemix.study.plan import Study, Task
from lifemix.version import __version__

FORMAT = 1


def write_whole(path: Path, content: str | bytes) -> None:
    """An interruption leaves the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


class Store:
    """Opening a folder claims it for `study`, or refuses if it holds anything else."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self._pieces = folder, folder / "replications"
        claim = {"format": FORMAT, "lifemix": __version__, "fingerprint": study.fingerprint}
        manifest = folder / "study.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if manifest.exists():
                self._require_same(claim, manifest)
            elif any(not path.name.startswith(".") for path in folder.iterdir()):
                raise InputError(f"{folder} holds other files. Give --out a new or empty folder.")
            else:
                write_whole(manifest, json.dumps(claim, indent=2) + "\n")
            self._pieces.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {folder} as a folder: {error.strerror}.") from None

    def _require_same(self, claim: dict[str, object], manifest: Path) -> None:
        try:
            found = dict(json.loads(manifest.read_text(encoding="utf-8")))
        except (ValueError, TypeError):
            found = {}
        if found == claim:
            return
        what = "a different study, or of this one before its file was changed"
        if found.get("fingerprint") == claim["fingerprint"]:
            what = f"this study from lifemix {found.get('lifemix')}, and this is {__version__}"
        raise InputError(
            f"{self.folder} holds results of {what}. They cannot be mixed with new ones: give "
            "--out another folder, or delete that one."
        )

    def save(self, task: Task, found: Replications) -> None:
        keys = {part: list(getattr(found, part)) for part in Replications.PARTS}
        tallies = {name: int(count) for name, count in found.tallies.items()}
        index = json.dumps({"keys": keys, "causes": found.causes, "tallies": tallies})
        arrays = [array for part in Replications.PARTS for array in getattr(found, part).values()]
        buffer = io.BytesIO()
        np.savez(buffer, *arrays, index=np.frombuffer(index.encode(), dtype=np.uint8))
        write_whole(self._path(task), buffer.getvalue())

    def load(self, task: Task) -> Replications | None:
        """None if the piece is missing or damaged, so that it is done again."""
        try:
            with np.load(io.BytesIO(self._path(task).read_bytes())) as saved:
                index = json.loads(saved["index"].tobytes())
                arrays = (saved[f"arr_{i}"] for i in range(len(saved.files) - 1))
                parts = {
                    part: {key: next(arrays) for key in index["keys"][part]}
                    for part in Replications.PARTS
                }
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return Replications(causes=tuple(index["causes"]), tallies=index["tallies"], **parts)

    def _path(self, task: Task) -> Path:
        return self._pieces / f"{task.name}.npz"
