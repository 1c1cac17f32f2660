"""The command that shows how a file can be read, and the choice among readings on a terminal."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from lifemix.caveats.unused_column import AmbiguousTableError, Offer, UnusedColumn
from lifemix.cli.data_options import DataOptions, Source
from lifemix.cli.groups import Text, option
from lifemix.cli.output import Format, note
from lifemix.errors import InputError
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.layout import blocks, escape_controls, lines, paragraph, table
from lifemix.validation import output_file
from lifemix.words import command_line, counted

if TYPE_CHECKING:
    from lifemix.reading.search import Reading, Readings
    from lifemix.rows.table import Data

Read = TypeVar("Read", bound="tuple[Data, Any]")
_VALUES_WIDTH = 34  # characters, so that the table of columns fits a terminal


def read(
    *,
    source: Source,
    data: DataOptions,
    out: Annotated[
        Text, option("FILE.csv", "Write the table with standard columns.", "Output")
    ] = None,
    reading: Annotated[
        int | None, option("N", "The reading that --out writes, if there are several.", "Output")
    ] = None,
    overwrite: Annotated[
        bool, option(None, "Let --out replace a file.", "Output", "--overwrite")
    ] = False,
    output: Format,
) -> int:
    """Show a file's columns and the ways in which it can be read, without fitting anything.

    Examples:
      lifemix read windshield
      lifemix read returns.xlsx --out clean.csv
    """
    from lifemix.reading.read import readings

    if out:
        output_file(out, "--out", overwrite, ".csv")
    if reading is not None and not out:
        raise InputError("--reading chooses what --out writes. Add --out FILE.csv.")
    found = readings(source, **data.keywords())
    output.write(found.to_dict(), lambda: _readings_text(found))
    if out:
        chosen = _reading_to_write(found, reading)
        _write(chosen, out)
        note(escape_controls(f"Wrote {out}, with {chosen.data.describe()}."))
    return 0


def _readings_text(found: "Readings") -> str:
    def values(column: dict[str, Any]) -> str:
        text = ", ".join(column["values"])
        return text if len(text) <= _VALUES_WIDTH else f"{text[: _VALUES_WIDTH - 3]}..."

    role = "Role in reading 1" if len(found) > 1 else "Role"
    rows = [
        (str(column["number"]), column["name"], values(column), column["role"] or "not used")
        for column in found.columns
    ]
    columns = table(["", "Column", "Values", role], rows, left=4, keep=2) if rows else None
    doubts = lines(*map(paragraph, found.doubts))
    if not found:
        return blocks(columns, doubts)
    if not found.doubts:
        return blocks(columns, data_text(found[0].data))
    offers = [replace(each.offer, arguments=tuple(each.options)) for each in found]
    heading = f"{counted(len(found), 'reading')}. Give the options of the right one to any command:"
    return blocks(columns, doubts, heading, _numbered(offers))


def _numbered(offers: Sequence[Offer]) -> str:
    """The readings as a numbered list. Each one's options stay on one line, ready to paste."""
    return lines(
        *(
            lines(
                paragraph(offer.summary, f"  {number}. "),
                offer.meaning and paragraph(f"Here, {offer.meaning}.", " " * 5),
                " " * 5 + escape_controls(command_line(offer.arguments)),
            )
            for number, offer in enumerate(offers, 1)
        )
    )


def _reading_to_write(found: "Readings", number: int | None) -> "Reading":
    if not found:
        raise InputError("Nothing was written, because the file has no reading yet.")
    if number is None and found.doubts and _is_interactive():
        number = _ask(len(found), default=None)
    if number is None and not found.doubts:
        return found[0]
    if number is None or not 1 <= number <= len(found):
        raise InputError(f"Say which reading to write with --reading, from 1 to {len(found)}.")
    return found[number - 1]


def _write(reading: "Reading", out: str) -> None:
    """Write a reading as CSV, with its unused columns last so that effects can still name them."""
    from lifemix.rows.write import to_csv

    data = reading.data
    for name in reading.spare_columns:
        try:
            data = data.with_covariates([*data.covariates, name])
        except InputError as error:
            note(escape_controls(f"Column {name!r} was not written. {error}"))
    to_csv(data, out, names=True)


def with_choice(
    read: Callable[[dict[str, Any]], Read],
    options: DataOptions,
    pause: Callable[[], AbstractContextManager[Any]] = nullcontext,
) -> Read:
    """What `read` gives for the options. On a terminal, the user chooses among the readings.

    `read` returns the data first, and then anything else. `pause` stops the display of progress.
    """
    keywords = options.keywords()
    try:
        result = read(keywords)
    except AmbiguousTableError as error:
        if not _is_interactive():
            raise
        doubts, offers, default = [error.doubt], error.offers, None
    else:
        warned = [c.evidence for c in result[0].caveats if isinstance(c.evidence, UnusedColumn)]
        if not (warned and len(warned[0].choices) > 1 and _is_interactive()):
            return result
        doubts, offers, default = [each.doubt for each in warned], warned[0].choices, 1
    with pause():
        note(blocks(lines(*map(paragraph, doubts)), _numbered(offers)))
        number = _ask(len(offers), default)
        if number is None:
            raise InputError("No reading was chosen. `lifemix read FILE` shows the columns.")
        chosen = offers[number - 1]
        note(escape_controls(f"Next time, add: {command_line(chosen.arguments)}"))
    ignored = [*keywords.get("ignore", ()), *chosen.keywords.get("ignore", ())]
    return read({**keywords, **chosen.keywords, "ignore": ignored})


def _is_interactive() -> bool:
    streams = (sys.stdin, sys.__stdout__, sys.stderr)
    if not all(stream is not None and stream.isatty() for stream in streams):
        return False
    with suppress(AttributeError, OSError):  # a job in the background would be stopped by a prompt
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


def _ask(count: int, default: int | None) -> int | None:
    """The number that the user types. Enter alone gives `default`, and so does the end of input."""
    choices = f"1 to {count}" if count > 1 else "1"
    enter = "stops" if default is None else f"takes {default}"
    while True:
        print(
            f"\nWhich reading is right? Type {choices} (Enter {enter}): ", end="", file=sys.stderr
        )
        sys.stderr.flush()
        typed = sys.stdin.readline().strip()
        if not typed or typed in map(str, range(1, count + 1)):
            return int(typed) if typed else default
