"""Turn the bytes of a text file into UTF-8."""

import codecs
import io
import re
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from lifemix.errors import InputError
from lifemix.reading.columns import check_size
from lifemix.reading.names import roles_named
from lifemix.reading.statuses import is_status_word
from lifemix.reading.text import quoted

_BLOCK = 1 << 20
_LONGEST_LINE = 1 << 24
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_NOT_TEXT = (
    "This is not a text file or a workbook. Save the table as CSV or xlsx, or name the text's "
    "encoding with --encoding."
)


@dataclass(frozen=True)
class Text:
    """A text file's content as UTF-8."""

    stream: BinaryIO  # valid UTF-8
    start: int  # past any byte-order mark
    size: int
    has_quotes: bool


def as_utf8(stream: BinaryIO, encoding: str | None, notes: list[str]) -> Text:
    """The text of `stream`, which is not copied if it is UTF-8 already."""
    start = stream.read(4096)
    encoding = encoding or _wide_encoding(start)
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
        raise InputError(_NOT_TEXT)
    size, has_quotes, is_utf8 = _scan(stream)
    if encoding is None and is_utf8:
        return Text(stream, 3 * start.startswith(codecs.BOM_UTF8), size, has_quotes)
    stream.seek(0)
    raw = stream.read()
    text = _decode_by_guess(raw, notes) if encoding is None else _decode(raw, encoding)
    raw = text.removeprefix("\ufeff").encode("utf-8", "replace")
    return Text(io.BytesIO(raw), 0, len(raw), b'"' in raw)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _scan(stream: BinaryIO) -> tuple[int, bool, bool]:
    """The size in bytes, whether there are quotes, and whether all is UTF-8. Checks the limits."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    size = lines = unbroken = 0
    has_quotes, is_utf8 = False, True
    while True:
        block = stream.read(_BLOCK)
        size += len(block)
        codes = np.frombuffer(block, np.uint8)
        ends = int(np.count_nonzero(codes == ord("\n"))) or block.count(b"\r")
        lines += ends
        check_size(lines - 1)
        unbroken = 0 if ends else unbroken + len(block)
        if unbroken > _LONGEST_LINE:
            raise InputError(_NOT_TEXT)
        has_quotes = has_quotes or b'"' in block
        try:
            if is_utf8:
                decoder.decode(block, final=not block)
        except UnicodeDecodeError:
            is_utf8 = False
        if not block:
            return size, has_quotes, is_utf8


def _decode(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Row {row} is not valid {encoding} text. Name the right encoding with --encoding, or "
            "save the file as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"Cannot read text as {quoted(encoding)}. Give --encoding a name such as utf-8, "
            "cp1252 or shift_jis."
        ) from None


def _decode_by_guess(raw: bytes, notes: list[str]) -> str:
    """Decode in the likeliest legacy code page. A wrong guess affects words, but no number."""
    foreign = dict.fromkeys([line for line in raw.splitlines() if not line.isascii()][:10_000])
    lines = [line for line in foreign if "\ufffd" in line.decode("utf-8", "replace")]  # not UTF-8
    sample = b"\n".join(lines[:200])
    encoding = max(_CODE_PAGES, key=lambda page: _known_words(sample.decode(page, "replace")))
    # Western text has its accents one or two at a time, which is too little for statistics.
    is_western = not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\x7e]){2}", sample)
    if is_western:
        encoding = "cp1252"
    elif not _known_words(sample.decode(encoding, "replace")):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
        encoding = best.encoding if best else "cp1252"
    notes.append(f"The text is not UTF-8 and was read as {encoding}; --encoding changes that.")
    if encoding != "cp1252":
        return raw.decode(encoding, "replace")
    # Files that were edited on two systems hold both encodings.
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(encoding, "replace"),
        raw.decode("utf-8-sig", "surrogateescape"),
    )


def _known_words(text: str) -> int:
    """How many of the non-Latin words are known column names or statuses."""
    words = {word for word in re.findall(r"\w+", text) if min(word) > "\u036f"}  # not Latin
    return sum(bool(roles_named(word) or is_status_word(word)) for word in words)
