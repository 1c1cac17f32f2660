"""Results to standard output; progress, notes and warnings to standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Annotated, Any

from lifemix.cli import WARNED
from lifemix.cli.groups import option
from lifemix.cli.progress import ProgressDisplay
from lifemix.errors import Caveat
from lifemix.report.terminal.layout import warnings_text


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, option(None, "Print one JSON object instead.", "Output", "--json")] = (
        False
    )
    strict: Annotated[
        bool, option(None, "Exit with status 3 if there are warnings.", "Output", "--strict")
    ] = False
    quiet: Annotated[bool, option(None, "Show no progress.", "Output", "--quiet")] = False

    @contextmanager
    def working(self, first: str) -> Iterator[ProgressDisplay]:
        """Show progress meanwhile, and keep whatever a library prints out of the result."""
        with redirect_stdout(sys.stderr), ProgressDisplay(first, not self.quiet) as progress:
            yield progress

    def show(self, record: Mapping[str, Any], text: Callable[[], str], echo: str = "") -> int:
        """Print a result, and return the exit status. `echo` is the part of the text that says
        what was read, which is shown even when JSON takes the text's place."""
        record = {**record, "warnings": record.get("warnings", [])}
        _write(json.dumps(record, indent=2, allow_nan=False) if self.json else text())
        warnings = [Caveat(each["code"], each["message"]) for each in record["warnings"]]
        if self.json:
            note(echo)
        if warnings:
            note("\n" + warnings_text(warnings))
        return WARNED if self.strict and warnings else 0


def _write(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def note(text: str) -> None:
    if text:
        print(text, file=sys.stderr)
