"""Which rows failed, from words or flags."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Sheet
from lifemix.reading.names import flag_means_failed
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
_EMPTY = "empty"  # how --failed names an empty cell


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


def read_statuses(table: Sheet, column: Column, failed: tuple[str, ...]) -> Statuses:
    cells, codes = column.cells.distinct()
    keys = [_EMPTY if is_missing(cell) else _word(cell) for cell in cells]
    spelling = {key: text_of(cell) for key, cell in zip(keys[::-1], cells[::-1], strict=True)}
    found = sorted(spelling)
    flags = None
    if failed:
        meanings = _stated(column, found, failed)
    elif legend := _legend(column.name, found):
        meanings = legend
    elif _are_flags(found):
        meanings = _flag_meanings(column, found)
        by_meaning = {meaning: spelling[key] for key, meaning in meanings.items()}
        if len(by_meaning) == 2:
            flags = by_meaning[Status.FAILED], by_meaning[Status.CENSORED]
    else:
        meanings = {key: _WORDS[key] for key in found if key in _WORDS}
    statuses = np.array([meanings.get(key, -1) for key in keys], dtype=np.int8)[codes]
    if len(meanings) < len(found):
        table.refuse(
            statuses < 0,
            column,
            "which is not a known status. Write failed, censored or withdrawn, or list the values "
            "that mean failed with --failed VALUE. If this is not the status, give --status with "
            "another column or none.",
        )
    if any(key != meaning.name.lower() for key, meaning in meanings.items()):
        said = (
            f"{listed(quoted(spelling[key]) for key in found if meanings[key] == meaning)} as "
            + meaning.name.lower().replace("_", " ")
            for meaning in sorted(set(meanings.values()))
        )
        table.notes.append(f"In {column}, read {'; '.join(said)}.")
    return Statuses(statuses, flags)


def _stated(column: Column, found: list[str], failed: tuple[str, ...]) -> dict[str, Status]:
    def same(key: str) -> str | bool:
        return _FLAGS.get(key, key) if set(found) <= {*_FLAGS, _EMPTY} else key

    wanted = {same(_word(value) or _EMPTY): value for value in failed}
    present = set(map(same, found))
    absent = [value for key, value in wanted.items() if key not in present]
    if absent and not (len(present) == 1 and all(isinstance(k, bool) for k in [*present, *wanted])):
        raise InputError(
            f"No row has {quoted(absent[0])} in {column}. Give --failed some of its values: "
            f"{listed(map(quoted, found))}."
        )
    others = [key for key in found if same(key) not in wanted]
    meanings = {key: Status.FAILED for key in found if same(key) in wanted}
    for key in others:
        # An empty cell means a survivor only where nothing else does.
        if key != _EMPTY or len(others) == 1:
            withdrawn = _WORDS.get(key) == Status.WITHDRAWN
            meanings[key] = Status.WITHDRAWN if withdrawn else Status.CENSORED
    return meanings


def _legend(name: str, found: list[str]) -> dict[str, Status]:
    """The meanings given in a name such as `status (1 = censored)`."""
    pairs = re.findall(r"(\w+) ?(?:=|:| if | for ) ?([^\W\d]+(?:[ -][^\W\d]+)*)", name[:200])
    meanings = {_word(value): status_named(meaning) for value, meaning in pairs}
    known = {key: meaning for key, meaning in meanings.items() if meaning is not None}
    if len(known) == 1 and len(keys := {*found, *known} - {_EMPTY}) == 2:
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
            "which mean failed. Give --failed VALUE, or --status none if it is not the status."
        )
    return {
        key: Status.FAILED if _FLAGS[key] == means_failed else Status.CENSORED
        for key in found
        if key in _FLAGS
    }
