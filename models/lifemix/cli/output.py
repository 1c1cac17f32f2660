"""Results to standard output; progress, notes and warnings to standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Annotated, Any

from lifemix.cli.exits import WARNED
from lifemix.cli.groups import option
from lifemix.cli.progress import ProgressDisplay
from lifemix.errors import Caveat
from lifemix.report.terminal.layout import warnings_text


@dataclass(frozen=True)
class Format:
    """The option that chooses between text and JSON."""

    json: Annotated[bool, option(None, "Print one JSON object.", "Output", "--json")] = False

    def write(self, record: Mapping[str, Any], text: Callable[[], str]) -> None:
        record = {**record, "warnings": record.get("warnings", [])}
        shown = json.dumps(record, indent=2, allow_nan=False) if self.json else text()
        encoding = sys.stdout.encoding or "utf-8"
        print(shown.encode(encoding, "backslashreplace").decode(encoding), flush=True)


@dataclass(frozen=True)
class Output(Format):
    """The output options of a command that shows progress and may warn."""

    strict: Annotated[
        bool, option(None, "Exit with status 3 if there are warnings.", "Output", "--strict")
    ] = False
    quiet: Annotated[bool, option(None, "Show no progress.", "Output", "--quiet")] = False

    @contextmanager
    def working(self, first: str) -> Iterator[ProgressDisplay]:
        """Show progress during the block, and send whatever a library prints to standard error."""
        with redirect_stdout(sys.stderr), ProgressDisplay(first, not self.quiet) as progress:
            yield progress

    def show(
        self, record: Mapping[str, Any], text: Callable[[], str], data_summary: str = ""
    ) -> int:
        """Print a result and its warnings, and return the exit status.

        `data_summary` says what was read. With --json, it goes to standard error.
        """
        self.write(record, text)
        if self.json and data_summary:
            note(data_summary)
        warnings = [Caveat(each["code"], each["message"]) for each in record.get("warnings", [])]
        if warnings:
            note("\n" + warnings_text(warnings))
        return WARNED if self.strict and warnings else 0


def note(text: str) -> None:
    print(text, file=sys.stderr)
