"""Which rows failed, from words or flags."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Sheet
from lifemix.reading.dates import is_date
from lifemix.reading.names import flag_means_failed
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, is_missing, key_of, listed, quoted, text_of


class Status(IntEnum):
    FAILED = 0
    CENSORED = 1
    WITHDRAWN = 2
    FAILED_BEFORE = 3
    FAILED_BETWEEN = 4


_SPELLINGS = {
    Status.FAILED: "f, fail, fails, failed, failure, failures, dead, death, died, event, broken, "
    "exact, observed, uncensored, not censored, defective, faulty, ausfall, ausgefallen, defekt, "
    "panne, défaillant, fallo, falla",
    Status.CENSORED: "s, c, rc, +, cens, censor, censored, right, right censored, susp, suspend, "
    "suspended, suspension, suspensions, running, still running, survived, survive, survivor, "
    "surviving, survival, alive, working, operating, operational, in service, active, ok, "
    "still in service, still working, still operating, still alive, not yet failed, "
    "unfailed, not failed, no failure, runout, run out, pass, passed, zensiert, intakt, läuft, "
    "censuré, censurado",
    Status.WITHDRAWN: "withdrawn, withdrawal, withdrew, retired, lost, lost to follow up",
    Status.FAILED_BEFORE: "left censored",
    Status.FAILED_BETWEEN: "interval, interval censored",
}
_WORDS = {word: status for status, words in _SPELLINGS.items() for word in words.split(", ")}
_FLAGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "sí", "si"], True),
    **dict.fromkeys(["0", "false", "f", "no", "n", "falsch", "nein", "faux", "non"], False),
}
_KINDS_OF_CENSORING = {
    "none": Status.FAILED,
    "right": Status.CENSORED,
    "left": Status.FAILED_BEFORE,
    "interval": Status.FAILED_BETWEEN,
}
_SURPYVAL = {"0": Status.FAILED, "1": Status.CENSORED, "-1": Status.FAILED_BEFORE}
EMPTY = "empty"  # how --failed and --censored name an empty cell


@dataclass(frozen=True)
class Statuses:
    codes: Ints
    flags: tuple[str, str] | None = None  # for failed and for censored, if only the name said so


def _word(cell: Cell) -> str:
    key = key_of(cell)
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", key)


def status_named(cell: Cell) -> Status | None:
    return _WORDS.get(_word(cell))


def is_status_word(cell: Cell) -> bool:
    return _word(cell) in _WORDS


def holds_flags(column: Column) -> bool:
    return bool(column.sample) and all(key_of(text) in _FLAGS for text in column.sample)


def holds_statuses(column: Column) -> bool:
    return column.mostly(is_status_word) or holds_flags(column)


def holds_kinds_of_censoring(column: Column) -> bool:
    """`none` beside `right`, where none is no gap but a failure."""
    if not column.sample or not set(map(key_of, column.sample)) <= _KINDS_OF_CENSORING.keys():
        return False
    return _are_kinds(set(map(key_of, column.cells.distinct()[0])) - {""})


def _are_kinds(keys: set[str]) -> bool:
    return {"none", "right"} <= keys <= _KINDS_OF_CENSORING.keys()


def typed_values(values: Iterable[str]) -> str:
    """What to type after --failed or --censored."""
    return shlex.quote(",".join(value.replace(",", "") or EMPTY for value in values))


def read_statuses(table: Sheet, column: Column, options: ReadOptions) -> Statuses:
    if not options.states_statuses and column.mostly(is_date):
        return _by_dates(table, column)
    cells, codes = column.cells.distinct()
    written = [_word(cell) for cell in cells]
    are_kinds = _are_kinds(set(written) - {""})
    meant = {"none"} if are_kinds else set(map(_word, options.failed + options.censored)) - {""}
    if all(map(is_missing, written)):  # marks, such as * beside empty cells
        meant = set(written) - {""}
    keys = [EMPTY if is_missing(key) and key not in meant else key for key in written]
    spelling = {key: text_of(cell) for key, cell in zip(keys[::-1], cells[::-1], strict=True)}
    found = sorted(spelling)
    known = _WORDS | (_KINDS_OF_CENSORING if are_kinds else {})
    if column.name == "c" and set(found) <= _SURPYVAL.keys() and options.failed == ("0",):
        known |= _SURPYVAL
    flags = None
    if options.states_statuses:
        meanings = _stated(column, found, options, known)
    elif legend := _legend(column.name, found):
        meanings = legend
    elif _are_flags(found):
        meanings = _flag_meanings(column, found)
        by_meaning = {meaning: spelling[key] for key, meaning in meanings.items()}
        if len(by_meaning) == 2:
            flags = by_meaning[Status.FAILED], by_meaning[Status.CENSORED]
    else:
        meanings = {key: known[key] for key in found if key in known}
    statuses = np.array([meanings.get(key, -1) for key in keys], dtype=np.int8).take(codes)
    if len(meanings) < len(found):
        table.refuse(
            statuses < 0,
            column,
            "which is not a known status. Write failed, censored or withdrawn; or list all the "
            "values that mean failed with --failed VALUE, or all that do not with --censored "
            f"VALUE (an empty cell is `empty`). If this is not the status, give --ignore "
            f"{column.typed}.",
        )
    if any(key != meaning.name.lower() for key, meaning in meanings.items()):
        said = (
            f"{listed(quoted(spelling[key]) for key in found if meanings[key] == meaning)} as "
            + meaning.name.lower().replace("_", " ")
            for meaning in sorted(set(meanings.values()))
        )
        table.notes.append(f"In {column}, read {'; '.join(said)}.")
    return Statuses(statuses, flags)


def _by_dates(table: Sheet, column: Column) -> Statuses:
    def meaning(cell: Cell) -> int:
        if is_missing(cell):
            return Status.CENSORED
        return Status.FAILED if is_date(cell) else _WORDS.get(_word(cell), -1)

    cells, codes = column.cells.distinct()
    statuses = np.array(list(map(meaning, cells)), dtype=np.int8)[codes]
    problem = "which is not a date. Give the date of failure, or leave it empty for a survivor."
    table.refuse(statuses < 0, column, problem)
    table.notes.append(f"Units with a date in {column} failed; the others are survivors.")
    return Statuses(statuses)


def _stated(
    column: Column, found: list[str], options: ReadOptions, known: dict[str, Status]
) -> dict[str, Status]:
    def same(key: str) -> str | bool:
        return _FLAGS.get(key, key) if set(found) <= {*_FLAGS, EMPTY} else key.replace(",", "")

    def chosen(option: str, values: tuple[str, ...]) -> set[str]:
        wanted = {same(_word(value) or EMPTY): value for value in values}
        present = set(map(same, found))
        absent = [value for key, value in wanted.items() if key not in present]
        is_one_flag = len(present) == 1 and all(isinstance(k, bool) for k in [*present, *wanted])
        if absent and not is_one_flag:
            raise InputError(
                f"No row has {quoted(absent[0])} in {column}. Give {option} some of its values: "
                f"{listed(map(quoted, found))}."
            )
        return {key for key in found if same(key) in wanted}

    failed, censored = chosen("--failed", options.failed), chosen("--censored", options.censored)
    if both := failed & censored:
        raise InputError(f"--failed and --censored both list {quoted(min(both))}. Keep it in one.")
    others = set(found) - failed - censored
    if len(others) > 1:  # an empty cell has the other meaning only where nothing else does
        others.discard(EMPTY)
    if not options.censored:
        censored = others
    elif not options.failed:
        failed = others
    meanings = dict.fromkeys(failed, Status.FAILED) | dict.fromkeys(censored, Status.CENSORED)
    for key in meanings:
        finer = known.get(key)
        if finer == Status.WITHDRAWN and key in censored:
            meanings[key] = finer
        elif finer in (Status.FAILED_BEFORE, Status.FAILED_BETWEEN):
            meanings[key] = finer if key in failed | others else Status.CENSORED
    return meanings


def _legend(name: str, found: list[str]) -> dict[str, Status]:
    """The meanings given in a name such as `status (1 = censored)`."""
    pairs = re.findall(r"(\w+) ?(?:=|:| if | for ) ?([^\W\d]+(?:[ -][^\W\d]+)*)", name[:200])
    meanings = {_word(value): status_named(meaning) for value, meaning in pairs}
    known = {key: meaning for key, meaning in meanings.items() if meaning is not None}
    if len(known) == 1 and len(keys := {*found, *known} - {EMPTY}) == 2:
        (meaning,) = known.values()
        other = Status.CENSORED if meaning == Status.FAILED else Status.FAILED
        known = dict.fromkeys(keys, other) | known
    return {key: known[key] for key in found if key in known}


def _are_flags(found: list[str]) -> bool:
    flags = [key for key in found if key in _FLAGS]
    if "f" in flags and "t" not in flags:  # F without a T is short for failed
        return False
    return bool(flags) and not any(key in _WORDS for key in found if key not in _FLAGS)


def _flag_meanings(column: Column, found: list[str]) -> dict[str, Status]:
    means_failed = flag_means_failed(column.name)
    has_legend = "=" in column.name and not re.search(
        r"(?i)1 ?= ?(yes|true)|0 ?= ?no\b", column.name
    )
    is_code = any(re.fullmatch(r"-?\d", key) and key not in _FLAGS for key in found)
    if means_failed is None or has_legend or is_code:
        raise InputError(
            f"The values in {column} are {listed(map(quoted, found))}, and its name does not say "
            f"which mean failed. Give --status {column.typed} --failed VALUE, or --ignore "
            f"{column.typed} if it is not the status."
        )
    return {
        key: Status.FAILED if _FLAGS[key] == means_failed else Status.CENSORED
        for key in found
        if key in _FLAGS
    }
