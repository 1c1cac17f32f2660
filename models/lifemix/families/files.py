"""The families that a user's Python files define."""

import inspect
import sys
import traceback
import uuid
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from types import ModuleType

from lifemix.errors import InputError
from lifemix.families.base import Family
from lifemix.families.vetting import vetted


def load_families(paths: Iterable[str | PathLike[str]] | str | PathLike[str]) -> tuple[Family, ...]:
    """Run each file, and return the checked families that it defines as classes or instances."""
    found: dict[str, tuple[Family, Path]] = {}
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        for family in _families_in(path):
            first, origin = found.setdefault(family.name, (family, path))
            if first.fingerprint != family.fingerprint:
                where = path if origin == path else f"{origin} and {path}"
                raise InputError(
                    f"Two different families in {where} are called {family.name!r}. Rename one."
                )
    return tuple(family for family, _ in found.values())


def _families_in(path: Path) -> list[Family]:
    everything = list(vars(_run(path)).values())
    instances = [each for each in everything if isinstance(each, Family) and not each.is_built_in]
    classes = [
        each
        for each in everything
        if isinstance(each, type)
        and issubclass(each, Family)
        and not each.__module__.startswith("lifemix.")
    ]
    for kind in classes:
        is_base = any(other is not kind and issubclass(other, kind) for other in classes)
        is_finished = "name" in vars(kind) and not inspect.isabstract(kind)
        if kind not in map(type, instances) and (is_finished or not is_base):
            instances.append(instance_of(kind))
    if not instances:
        raise InputError(
            f"{path} defines no family. Write a class that derives from lifemix.Family, with a "
            "name, parameters, logpdf and logsf."
        )
    return [vetted(each) for each in instances]


def instance_of(kind: type[Family]) -> Family:
    """An instance of a family's class, or an `InputError` that says what it lacks."""
    if inspect.isabstract(kind):
        missing = " and ".join(sorted(kind.__abstractmethods__))
        raise InputError(f"The family {kind.__name__} needs {missing}.")
    try:
        return kind()
    except TypeError as error:
        raise InputError(
            f"The family {kind.__name__} needs arguments ({error}). Make one yourself, as in "
            f"`mine = {kind.__name__}(...)`."
        ) from error


def _run(path: Path) -> ModuleType:
    """Execute a file as a module. Importing would miss an edit made within the same second."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"The family file {path} cannot be read: {error.strerror}. Give the path of a Python "
            "file. A built-in family needs only its name, in --model."
        ) from error
    module = ModuleType(f"family_file_{uuid.uuid4().hex}")
    module.__file__ = str(path)
    # Dataclasses look the module up. Once it is gone, its classes travel to workers by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(
            f"The family file {path} fails{where} with {type(error).__name__}: {error}"
        ) from error
    finally:
        del sys.modules[module.__name__]
    return module
