"""Progress on standard error, for work that turns out to be long."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lifemix.report.terminal.layout import WIDTH, escape_controls

# (seconds before the first report, seconds between reports)
ON_A_TERMINAL = (1.0, 0.2)
IN_A_LOG = (10.0, 15.0)
_BAR = 20


class ProgressDisplay:
    """A progress callback: one line redrawn on a terminal, or a line now and then in a log.

    Call it with the current step and the share done. A thread draws it, so the clock runs on during
    compiled work.
    """

    def __init__(self, first: str, shown: bool) -> None:
        self._state: tuple[str, float | None] = (first, None)
        self.data_summary = ""  # a long run shows it early, while stopping is still cheap
        self._stream = sys.stderr
        self._shown = shown
        self._redraws = self._stream.isatty()
        self._drawn = 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._report, daemon=True)

    def __call__(self, text: str, fraction: float | None) -> None:
        self._state = (text, fraction)

    def __enter__(self) -> ProgressDisplay:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._shown:
            self._thread.join()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Draw nothing while the user is asked a question. The clock then starts again."""
        self.__exit__()
        yield
        self._done.clear()
        self._drawn, self._thread = 0, threading.Thread(target=self._report, daemon=True)
        self.__enter__()

    def _report(self) -> None:
        started = time.monotonic()
        wait, between = ON_A_TERMINAL if self._redraws else IN_A_LOG
        with suppress(OSError):
            while not self._done.wait(wait):
                elapsed, wait = time.monotonic() - started, between
                if self.data_summary and elapsed >= IN_A_LOG[0]:
                    self._erase()
                    self._stream.write(f"{self.data_summary}\n")
                    self.data_summary = ""
                self._draw(progress_line(*self._state, elapsed))
            self._erase()

    def _erase(self) -> None:
        if self._drawn:
            self._stream.write(f"\r{' ' * (self._drawn + len('^C'))}\r")
            self._stream.flush()

    def _draw(self, line: str) -> None:
        if self._redraws:
            columns = os.get_terminal_size(self._stream.fileno()).columns or WIDTH
            line = line[: columns - 3].ljust(self._drawn)
            self._drawn = len(line)
        self._stream.write(f"\r{line}" if self._redraws else f"{line}\n")
        self._stream.flush()


def progress_line(text: str, fraction: float | None, elapsed: float) -> str:
    clock = f"{int(elapsed) // 60}:{int(elapsed) % 60:02}"
    if fraction is None or not 0 <= fraction <= 1:
        return f"{clock} {escape_controls(text)}"
    return f"{clock} [{('#' * int(fraction * _BAR)).ljust(_BAR, '.')}] {escape_controls(text)}"
