"""Small pieces of wording that messages and files in every layer share."""

import re
import shlex
import sys
from collections.abc import Iterable

_NEEDS_NO_QUOTES = re.compile(r"[\w./:=+-]+")
# What bash or PowerShell still interprets between double quotes.
_SPECIAL_IN_BASH = re.compile(r"""["`]|\$(?![ )\]]|\Z)|!(?![ =]|\Z)|\\(?:[\\$\n]|\Z)""")
_SPECIAL_IN_POWERSHELL = re.compile(r"""["`“”„]|\$(?![ )\]]|\Z)""")


def flag(name: str) -> str:
    """The command's option for a Python keyword."""
    return "--" + name.replace("_", "-")


def quoted(argument: str) -> str:
    """One argument of a printed command, written to paste into bash, cmd and PowerShell.

    Double quotes are the only kind that all three shells remove. A few arguments, such as
    `$price`, have no common spelling. They are written for bash, or on Windows for PowerShell.
    """
    if _NEEDS_NO_QUOTES.fullmatch(argument):
        return argument
    if sys.platform != "win32":
        return shlex.quote(argument) if _SPECIAL_IN_BASH.search(argument) else f'"{argument}"'
    if _SPECIAL_IN_POWERSHELL.search(argument):
        return "'" + re.sub("['‘’]", r"\g<0>\g<0>", argument) + "'"
    # Windows programs take a backslash before the closing quote as an escape, unless doubled.
    return '"' + re.sub(r"\\+\Z", r"\g<0>\g<0>", argument) + '"'


def command_line(arguments: Iterable[str]) -> str:
    """A command, or some of its options, as one line to paste into any shell."""
    return " ".join(map(quoted, arguments))


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def counted(count: float, noun: str) -> str:
    """A count with its noun, such as `1 unit` or `1,200 units`."""
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def series(items: Iterable[str]) -> str:
    """The items as an English list, such as `a, b and c`."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def spreadsheet_text(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def rough_number(value: float) -> str:
    """A number to three significant digits, or to the nearest whole from 100 up to 1e9."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def level_text(share: float) -> str:
    """A level that the user chose, as a percentage with all its digits, such as `97.5%`."""
    return f"{100 * share:.10g}%"
