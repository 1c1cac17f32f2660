"""Compile LLVM source to machine code once, and keep it in memory and on disk."""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import os
import threading
import uuid
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Any

from lifemix.engine.codegen import LANES
from lifemix.engine.tape import FUNCTIONS

_DIGEST_BYTES = 32
_addresses: dict[Hashable, int] = {}
_lock = threading.RLock()
compilations = 0  # how often this process has run the compiler


def address_of(key: Hashable, source: Callable[[str], str], *, on_disk: bool = True) -> int:
    """Where the function that `source(name)` defines now lies in memory.

    `key` must hold all that the source depends on, apart from lifemix's own code.
    """
    if key not in _addresses:
        with _lock:
            if key not in _addresses:
                _addresses[key] = _load(key, source, on_disk)
    return _addresses[key]


def cache_folder() -> Path:
    if chosen := os.environ.get("LIFEMIX_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("lifemix")


@cache
def vector_math() -> dict[str, str]:
    """glibc's functions on four doubles at once, where this machine has them."""
    llvm = _llvm()
    if "+avx2" not in _features().split(","):
        return {}
    try:
        library = ctypes.CDLL("libmvec.so.1")
    except OSError:
        return {}
    symbols = {name: f"_ZGVdN{LANES}v_{name}" for name in FUNCTIONS}
    symbols = {name: symbol for name, symbol in symbols.items() if hasattr(library, symbol)}
    for symbol in symbols.values():
        llvm.add_symbol(symbol, ctypes.cast(library[symbol], ctypes.c_void_p).value)
    return symbols


def _load(key: Hashable, source: Callable[[str], str], on_disk: bool) -> int:
    identity = f"{_fingerprint()}{key!r}" if on_disk else uuid.uuid4().hex
    name = "lifemix_" + hashlib.sha256(identity.encode()).hexdigest()[:32]
    path = cache_folder() / "kernels" / f"{name}.o"
    code = _read(path) if on_disk else None
    if code is None:
        code = _compile(source(name))
        if on_disk:
            _write(path, code)
    engine = _engine()
    engine.add_object_file(_llvm().ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(name))


def _compile(source: str) -> bytes:
    global compilations
    compilations += 1
    module = _llvm().parse_assembly(source)
    machine = _machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> None:
    # A cache that cannot be written only costs time.
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)


@cache
def _fingerprint() -> str:
    """All but the key that decides the machine code: our formulas, the compiler, the processor."""
    llvm = _llvm()
    machine = (llvm.llvm_version_info, llvm.get_process_triple(), _features(), vector_math())
    digest = hashlib.sha256(repr(machine).encode())
    package = Path(__file__).parents[1]
    for layer in ("families", "model", "engine"):
        for path in sorted((package / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _features() -> str:
    try:
        return str(_llvm().get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every processor
        return ""


def _machine() -> Any:
    llvm = _llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_features(), opt=2, jit=True
    )


@cache
def _engine() -> Any:
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), _machine())
