"""The `lifemix` command: arguments in, text out."""

import atexit
import errno
import gc
import io
import logging
import os
import stat
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from lifemix import forks
from lifemix.cli.exits import BAD_INPUT, FAULT, INTERRUPTED, PIPE_CLOSED, debugging
from lifemix.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if arguments is None:
        _prepare_process()
        arguments = sys.argv[1:]
    try:
        with _without_library_noise():
            from lifemix.cli.app import run

            status = run(list(arguments))
        sys.stdout.flush()
    except InputError as error:
        return _stop(f"Error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _stop("Stopped.", INTERRUPTED)
    except Exception as error:
        if _is_closed_pipe(error):
            # Python flushes once more on exit, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        if debugging():
            raise
        return _stop(*_explain(error))
    return status


def _prepare_process() -> None:
    """Set up the streams, garbage collection and threads of a process that runs one command."""
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # closed by the shell, as with 2>&-
            setattr(sys, stream, io.StringIO())
        elif sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:
            # Redirected output would be in the system's code page, which lacks most characters.
            getattr(sys, stream).reconfigure(encoding="utf-8", errors="backslashreplace")
    # Searching the libraries' many objects for garbage would take a fifth of a small fit.
    gc.set_threshold(5000)
    atexit.register(gc.freeze)
    # This module must not import NumPy, which reads these variables as it loads.
    # Our matrices are small, and the idle threads of BLAS would spin on busy cores. Apple's
    # Accelerate can be limited only in this way.
    for variable in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if not debugging():
        forks.allow()


def _is_closed_pipe(error: Exception) -> bool:
    """Whether the reader of our output has gone, which Windows reports as an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and stat.S_ISFIFO(os.fstat(1).st_mode)
    return isinstance(error, BrokenPipeError)


def _explain(error: Exception) -> tuple[str, int]:
    """The message and exit status for an unexpected error."""
    if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
        return "Stopped.", INTERRUPTED  # an import that is cut short may raise its own error
    if isinstance(error, MemoryError):
        return "Error: There is not enough memory. Use fewer rows, draws or samples.", BAD_INPUT
    if isinstance(error, OSError) and error.strerror:
        where = f": {error.filename}" if error.filename else ""
        return f"Error: {error.strerror}{where}.", BAD_INPUT
    last = traceback.extract_tb(error.__traceback__)[-1]
    return (
        "Error: lifemix has a fault; please report it, with what LIFEMIX_DEBUG=1 prints. "
        f"{type(error).__name__} at {os.path.basename(last.filename)}:{last.lineno}: {error}"
    ), FAULT


def _stop(message: str, status: int) -> int:
    """Print `message` to standard error, and return `status`."""
    from lifemix.report.terminal.layout import escape_controls, paragraph

    with suppress(OSError):
        # In a log a message stays on one line, where it can be searched for.
        print(
            paragraph(message) if sys.stderr.isatty() else escape_controls(message), file=sys.stderr
        )
    return status


@contextmanager
def _without_library_noise() -> Iterator[None]:
    """Silence the logging and warnings of libraries. lifemix's own warnings are in its results."""
    if debugging():
        yield
        return
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.showwarning = lambda *_, **__: None  # some libraries reset the filters
            yield
    finally:
        logging.disable(logging.NOTSET)
