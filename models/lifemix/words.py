"""Small pieces of wording that messages and files in every layer share."""

from collections.abc import Iterable


def flag(name: str) -> str:
    """The command's option for a Python keyword."""
    return "--" + name.replace("_", "-")


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def series(items: Iterable[str]) -> str:
    """Such as `a, b and c`."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def spreadsheet_text(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def rough_number(value: float) -> str:
    """Three digits or all the whole ones, without an exponent where people would write none."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def level_text(share: float) -> str:
    """A share that was chosen, such as an interval's level, with all its digits."""
    return f"{100 * share:.10g}%"
