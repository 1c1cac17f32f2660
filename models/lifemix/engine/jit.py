"""Compile LLVM source to machine code once, and keep it in memory and on disk."""

import contextlib
import ctypes
import hashlib
import sys
import threading
import uuid
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lifemix.arrays import Floats, Ints
from lifemix.engine import code_cache
from lifemix.engine.codegen import Rows, Vectors
from lifemix.engine.fallbacks import NoFastPathError
from lifemix.engine.tape import FUNCTIONS

_VECTOR_UNITS = (("+avx512dq", "e", 8), ("+avx2", "d", 4))  # and their letters in glibc's names
_SIZE, _POINTER = ctypes.c_int64, ctypes.c_void_p
_Kernel = ctypes.CFUNCTYPE(
    None, _SIZE, _POINTER, _POINTER, _SIZE, _POINTER, _SIZE, _POINTER, _POINTER, _POINTER
)

_addresses: dict[Hashable, int] = {}
_lock = threading.RLock()
compilations = 0  # how often this process has run the compiler


def address_of(
    key: Hashable,
    source: Callable[[str], str],
    *,
    on_disk: bool = True,
    check: Callable[[int], None] = lambda address: None,
) -> int:
    """The address in memory of the function that `source(name)` defines.

    `key` must hold all that the source depends on, apart from lifemix's own code. Newly compiled
    code is given to `check`, and is cached only if that does not raise. Raises `NoFastPathError`
    where this platform cannot make or run machine code.
    """
    if key not in _addresses:
        with _lock:
            if key not in _addresses:
                _addresses[key] = _load(key, source, on_disk, check)
    return _addresses[key]


def run_kernel(
    address: int, points: Floats, settings: Floats, rows: Rows, sample: Ints, out: Floats
) -> None:
    """Call a function that `codegen.kernel_source` wrote. Every array must be contiguous."""
    _Kernel(address)(
        len(points),
        points.ctypes.data,
        settings.ctypes.data,
        settings.shape[1] if len(settings) > 1 else 0,
        rows.table.ctypes.data,
        rows.table.shape[1],
        rows.offsets.ctypes.data,
        sample.ctypes.data,
        out.ctypes.data,
    )


@cache
def vectors() -> Vectors:
    """The widest vectors for which glibc has functions on this machine, or else plain ones."""
    llvm, features = _llvm(), _features().split(",")
    for feature, letter, lanes in _VECTOR_UNITS:
        if feature in features:
            with contextlib.suppress(OSError):
                library = ctypes.CDLL("libmvec.so.1")
                symbols = {name: f"_ZGV{letter}N{lanes}v_{name}" for name in FUNCTIONS}
                symbols = {name: each for name, each in symbols.items() if hasattr(library, each)}
                for symbol in symbols.values():
                    llvm.add_symbol(symbol, ctypes.cast(library[symbol], ctypes.c_void_p).value)
                return Vectors(lanes, symbols)
    return Vectors(4, {})


def _load(
    key: Hashable, source: Callable[[str], str], on_disk: bool, check: Callable[[int], None]
) -> int:
    with _using_llvm():
        engine, fingerprint = _engine(), _fingerprint()
    identity = f"{fingerprint}{key!r}" if on_disk else uuid.uuid4().hex
    name = "lifemix_" + hashlib.sha256(identity.encode()).hexdigest()[:32]
    stored = code_cache.read(name) if on_disk else None
    text = source(name) if stored is None else ""
    with _using_llvm():
        code = stored or _compile(text)
        engine.add_object_file(_llvm().ObjectFileRef.from_data(code))
        engine.finalize_object()
        if not (address := int(engine.get_function_address(name))):
            raise RuntimeError("the compiled function was not found")
    if stored is None:
        check(address)
        if on_disk:
            code_cache.write(name, code)
    return address


@contextlib.contextmanager
def _using_llvm() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each platform and each release of llvmlite fails in its own way
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise NoFastPathError(f"Machine code could not be made or loaded here ({cause})") from error


def _compile(source: str) -> bytes:
    global compilations
    compilations += 1
    module = _llvm().parse_assembly(source)
    machine = _machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))


@cache
def _fingerprint() -> str:
    """A hash of what else decides the machine code: our source, the compiler and the processor."""
    llvm = _llvm()
    machine = (llvm.llvm_version_info, llvm.get_process_triple(), _features(), vectors())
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
    llvm = _llvm()
    llvm.check_jit_execution()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    if sys.platform == "win32":
        # LLVM would search every loaded library, and could find the obsolete msvcrt's exp first.
        runtime = ctypes.CDLL("ucrtbase")
        for name in FUNCTIONS:
            llvm.add_symbol(name, ctypes.cast(runtime[name], ctypes.c_void_p).value)
    # LLVM ends the whole process if code calls a function that it cannot find.
    if missing := [name for name in FUNCTIONS if not llvm.address_of_symbol(name)]:
        raise RuntimeError(f"the C library's {missing[0]} was not found")
    return engine
