"""The study's folder: which study it belongs to, and every finished piece of work."""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lifemix.caveats.family_unchecked import FamilyUnchecked
from lifemix.caveats.mixed_versions import MixedVersions
from lifemix.errors import Caveat, InputError
from lifemix.families import FIRST_FAMILIES
from lifemix.inference.contract import Replications
from lifemix.model.default_priors import WEIGHT_CONCENTRATION
from lifemix.rows.schemes.stepped import Stepped
from lifemix.study import signatures
from lifemix.study.specification import Study, Task, code_version
from lifemix.version import __version__
from lifemix.words import quoted, series

FORMAT = 2  # format 1 did not record its code, nor a user's families and schemes
_UNRECORDED_CONCENTRATION = 1.0  # folders without the key began under a flat prior on the weights


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file atomically: an interruption leaves the old file or the new, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def using_folder(folder: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to list or make `folder` into an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}.") from None


def read_manifest(folder: Path) -> dict[str, Any]:
    """The contents of a folder's `study.json`, which says which study and code made it."""
    try:
        found = dict(json.loads((folder / "study.json").read_text(encoding="utf-8")))
        is_newer = found["format"] > FORMAT
    except (OSError, ValueError, TypeError, KeyError):
        raise InputError(
            f"{folder} has no readable study.json, so it is not known as a study's folder. Name "
            "the folder that a study wrote, or give --out a new one."
        ) from None
    if is_newer:
        raise InputError(
            f"{folder} was written by lifemix {found.get('lifemix')}, in a format that "
            f"{__version__} does not know. Upgrade lifemix."
        )
    return found


def _made_by(manifest: Mapping[str, Any]) -> list[str]:
    """The versions of the code that have added replications, in order."""
    return list(manifest.get("made_by") or [str(manifest.get("lifemix"))])


def mixed_versions(manifest: Mapping[str, Any]) -> list[Caveat]:
    """The warning `mixed_versions`, if more than one version of the code made the replications."""
    versions = tuple(_made_by(manifest))
    return [MixedVersions(versions).caveat()] if versions[1:] else []


class Store:
    """A study's output folder, which must be new, empty or this study's own."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self._study, self._pieces = folder, study, folder / "replications"
        self._manifest: dict[str, Any] = {}
        self._functions = signatures.signatures(study)
        with using_folder(folder):
            if (folder / "study.json").exists():
                self._manifest = read_manifest(folder)
                self._require_same()
            elif folder.exists() and any(not p.name.startswith(".") for p in folder.iterdir()):
                raise InputError(f"{folder} holds other files. Give --out a new or empty folder.")

    def _require_same(self) -> None:
        """Raise if the folder holds another study, or the user's code has since been edited."""
        found, study = self._manifest, self._study
        families, schemes = found.get("families"), found.get("schemes", {})
        if found.get("fingerprint") != study.fingerprint:
            what = "a different study, or of this one before its file was changed"
        elif edited := [
            family.name
            for family, saved in zip(study.model.components, families or (), strict=False)
            if not family.matches(saved)
        ]:
            what = f"this study with other formulas for the family {edited[0]}"
        elif changed := sorted(dict(schemes.items() ^ self._own_schemes().items())):
            what = f"this study with another rule for the scheme {changed[0]}, or other steps"
        elif edited := [
            name
            for name, new in self._functions.items()
            if not signatures.matches(new, found.get("functions", {}).get(name, new))
        ]:
            what = f"this study with another function for {edited[0]}"
        else:
            return
        raise InputError(
            f"{self.folder} holds results of {what}. They cannot be mixed with new ones: give "
            "--out another folder, or delete that one. "
            f"`lifemix study {quoted(str(self.folder))}` shows a finished study."
        )

    def _own_schemes(self) -> dict[str, str]:
        """The fingerprints of the schemes that their text does not fully describe."""
        schemes = {arm.scheme_text: arm.scheme for arm in self._study.arms}
        return {
            text: each.fingerprint
            for text, each in schemes.items()
            if isinstance(each, Stepped) or not each.is_built_in
        }

    @property
    def _unchecked(self) -> list[str]:
        """The names of the user's families, if the folder is of format 1 and so has no formulas."""
        if not self._manifest or "families" in self._manifest:
            return []
        families = {family.name: family for family in self._study.model.components}
        return [
            n for n, each in families.items() if not each.is_built_in or n not in FIRST_FAMILIES
        ]

    @property
    def caveats(self) -> list[Caveat]:
        if not self._unchecked:
            return mixed_versions(self._manifest)
        return [FamilyUnchecked(str(self.folder), tuple(self._unchecked)).caveat()]

    @property
    def weight_concentration(self) -> float:
        """The default Dirichlet concentration of the weights. A study keeps its first one."""
        if not (self._manifest and any(self._pieces.glob("*.npz"))):
            return WEIGHT_CONCENTRATION
        return float(self._manifest.get("weight_concentration", _UNRECORDED_CONCENTRATION))

    def claim(self) -> None:
        """Prepare the folder for more work, and record in `study.json` which code does it."""
        has_work = any(self._pieces.glob("*.npz"))
        if has_work and self._unchecked:
            raise InputError(
                f"{self.folder} does not hold all {self._study.reps:,} replications, and none can "
                f"be added: it does not record the formulas of {series(self._unchecked)}, which "
                "may have changed. Run the study into a new folder. If it once finished, "
                f"`lifemix study {quoted(str(self.folder))}` shows its tables."
            )
        earlier = _made_by(self._manifest) if has_work else []
        self._manifest = {
            "format": FORMAT,
            "lifemix": __version__,
            "made_by": list(dict.fromkeys([*earlier, code_version()])),
            "fingerprint": self._study.fingerprint,
            "families": [family.signature for family in self._study.model.components],
            "schemes": self._own_schemes(),
            "functions": self._functions,
            "weight_concentration": self.weight_concentration,
        }
        with using_folder(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_whole(self.folder / "study.json", json.dumps(self._manifest, indent=2) + "\n")
            self._pieces.mkdir(exist_ok=True)

    def save(self, task: Task, found: Replications) -> None:
        keys = {part: list(getattr(found, part)) for part in Replications.PARTS}
        tallies = {name: int(count) for name, count in found.tallies.items()}
        index = json.dumps({"keys": keys, "causes": found.causes, "tallies": tallies})
        arrays = [array for part in Replications.PARTS for array in getattr(found, part).values()]
        buffer = io.BytesIO()
        np.savez(buffer, *arrays, index=np.frombuffer(index.encode(), dtype=np.uint8))
        write_whole(self._path(task), buffer.getvalue())

    def load(self, task: Task) -> Replications | None:
        """A task's saved results, or None if they are missing or damaged and must be redone."""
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
