"""Which rows failed, from words or flags."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Guess, Sheet, question
from lifemix.reading.dates import is_date
from lifemix.reading.names import flag_means_failed
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, is_missing, key_of, listed, quoted, text_of
from lifemix.words import flag


class Status(IntEnum):
    """How a row is censored. FAILED_BEFORE is left censoring, and FAILED_BETWEEN interval."""

    FAILED = 0
    CENSORED = 1
    WITHDRAWN = 2
    FAILED_BEFORE = 3
    FAILED_BETWEEN = 4


_SPELLINGS = {
    Status.FAILED: "f, fail, fails, failed, failure, failures, dead, death, died, event, broken, "
    "exact, observed, uncensored, not censored, defective, faulty, ausfall, ausgefallen, defekt, "
    "panne, défaillant, fallo, falla, отказ, 失效, 故障",
    Status.CENSORED: "s, c, rc, +, cens, censor, censored, right, right censored, susp, suspend, "
    "suspended, suspension, suspensions, running, still running, survived, survive, survivor, "
    "surviving, survival, alive, working, operating, operational, in service, active, ok, "
    "still in service, still working, still operating, still alive, not yet failed, "
    "unfailed, not failed, no failure, runout, run out, pass, passed, zensiert, intakt, läuft, "
    "censuré, censurado, r censored, dnf, did not fail, 删失, 正常",
    Status.WITHDRAWN: "withdrawn, withdrawal, withdrew, retired, lost, lost to follow up",
    Status.FAILED_BEFORE: "left censored, l censored, failed before",
    Status.FAILED_BETWEEN: "interval, interval censored, i censored",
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
_OPTIONS = {
    "failed": Status.FAILED,
    "censored": Status.CENSORED,
    "failed_before": Status.FAILED_BEFORE,
    "withdrawn": Status.WITHDRAWN,
}
EMPTY, OTHERS = "empty", "others"  # how those options name an empty cell, and all the rest


def _word(cell: Cell) -> str:
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", key_of(cell))


def status_named(cell: Cell) -> Status | None:
    return _WORDS.get(_word(cell))


def is_status_word(cell: Cell) -> bool:
    return _word(cell) in _WORDS


def holds_flags(column: Column) -> bool:
    """Whether the cells are all 0 and 1, yes and no, or the like."""
    return bool(column.sample) and all(key_of(text) in _FLAGS for text in column.sample)


def holds_statuses(column: Column) -> bool:
    return column.mostly(is_status_word) or holds_flags(column)


def holds_kinds_of_censoring(column: Column) -> bool:
    """Whether the cells name types of censoring, so that `none` means an observed failure."""
    if not column.sample or not set(map(key_of, column.sample)) <= _KINDS_OF_CENSORING.keys():
        return False
    return _are_kinds(set(map(key_of, column.cells.distinct()[0])) - {""})


def _are_kinds(keys: set[str]) -> bool:
    return {"none", "right"} <= keys <= _KINDS_OF_CENSORING.keys()


def status_values(column: Column) -> dict[str, int]:
    """How many rows hold each value, under its first spelling. "" stands for the empty cells."""
    cells, codes = column.cells.distinct()
    has_only_marks = all(map(is_missing, cells))  # such as * beside empty cells
    spelling: dict[str, str] = {}
    found: dict[str, int] = {}
    for cell, rows in zip(cells, np.bincount(codes, minlength=len(cells)).tolist(), strict=True):
        is_empty = is_missing(cell) and not has_only_marks
        text = spelling.setdefault(*(("", "") if is_empty else (key_of(cell), text_of(cell))))
        found |= {text: found.get(text, 0) + rows} if rows else {}
    return found


def status_options(meanings: Mapping[str, Status]) -> Guess:
    """The shortest options that give the values these meanings."""
    lists = {
        name: sorted(t.replace(",", "") or EMPTY for t in meanings if meanings[t] == meaning)
        for name, meaning in _OPTIONS.items()
    }
    lists["failed"] += [text for text in meanings if meanings[text] == Status.FAILED_BETWEEN]
    short, long = sorted(("failed", "censored"), key=lambda s: (len(lists[s]), EMPTY in lists[s]))
    if lists[short]:  # the longer list is implied, unless an empty cell hides among its values
        lists[long] = [OTHERS] if EMPTY in lists[long] and len(lists[long]) > 1 else []
    return {name: ",".join(values) for name, values in lists.items() if values}


def read_statuses(
    table: Sheet, column: Column, options: ReadOptions
) -> tuple[Ints, tuple[str, str] | None]:
    """Each row's `Status`, and the flags for failed and censored if only the name gave them."""
    if not options.stated_statuses and column.mostly(is_date):
        return _by_dates(table, column), None
    cells, codes = column.cells.distinct()
    written = [_word(cell) for cell in cells]
    are_kinds = _are_kinds(set(written) - {""})
    meant = {"none"} if are_kinds else set(map(_word, options.stated_statuses)) - {""}
    if all(map(is_missing, written)):  # marks, such as * beside empty cells
        meant = set(written) - {""}
    keys = [EMPTY if is_missing(key) and key not in meant else key for key in written]
    spelling = {key: text_of(cell) for key, cell in zip(keys[::-1], cells[::-1], strict=True)}
    found = sorted(spelling)
    # Alone, `left` may as well mean that a unit left the study.
    names_kinds = are_kinds or any(key == "right" or key.endswith("interval") for key in found)
    known = _WORDS | (_KINDS_OF_CENSORING if names_kinds else {})
    if column.name == "c" and set(found) <= _SURPYVAL.keys() and options.failed == ("0",):
        known |= _SURPYVAL
    flags = None
    meanings = _stated(column, found, options, known)
    rest = [key for key in found if key not in meanings]
    if options.failed or options.censored:
        pass
    elif legend := _legend(column.name, rest):
        meanings |= legend
    elif options.failed_before and len(rest) == 1 and rest[0] not in known:
        meanings[rest[0]] = Status.CENSORED
    elif _are_flags(rest):
        meanings |= _flag_meanings(column, rest)
        by_meaning = {meaning: spelling[key] for key, meaning in meanings.items()}
        if by_meaning.keys() == {Status.FAILED, Status.CENSORED}:
            flags = by_meaning[Status.FAILED], by_meaning[Status.CENSORED]
    else:
        meanings |= {key: known[key] for key in rest if key in known}
    statuses = np.array([meanings.get(key, -1) for key in keys], dtype=np.int8).take(codes)
    if len(meanings) < len(found):
        problem = (
            "which is not a known status. Say what the values mean with --failed, --failed-before, "
            "--censored or --withdrawn."
        )
        table.refuse(statuses < 0, column, problem, role="status")
    if any(key != meaning.name.lower() for key, meaning in meanings.items()):
        said = (
            f"{listed(quoted(spelling[key]) for key in found if meanings[key] == meaning)} as "
            + meaning.name.lower().replace("_", " ")
            for meaning in sorted(set(meanings.values()))
        )
        table.note(f"In {column}, read {'; '.join(said)}.")
    return statuses, flags


def _by_dates(table: Sheet, column: Column) -> Ints:
    """Statuses from a column of failure dates, which is empty for survivors."""

    def meaning(cell: Cell) -> int:
        if is_missing(cell):
            return Status.CENSORED
        return Status.FAILED if is_date(cell) else _WORDS.get(_word(cell), -1)

    statuses: Ints = column.cells.mapped(meaning, np.int8)
    problem = "which is not a date. Give the date of failure, or leave it empty for a survivor."
    table.refuse(statuses < 0, column, problem)
    table.note(f"Units with a date in {column} failed; the others are survivors.")
    return statuses


def _stated(
    column: Column, found: list[str], options: ReadOptions, known: dict[str, Status]
) -> dict[str, Status]:
    """The meanings that --failed, --censored and the like give to the values `found`."""

    def same(key: str) -> str | bool:
        return _FLAGS.get(key, key) if set(found) <= {*_FLAGS, EMPTY} else key.replace(",", "")

    present = set(map(same, found))

    def chosen(option: str) -> set[str]:
        values = [value for value in getattr(options, option) if value != OTHERS or value in found]
        wanted = {same(_word(value) or EMPTY): value for value in values}
        absent = [value for key, value in wanted.items() if key not in present]
        is_one_flag = len(present) == 1 and all(isinstance(k, bool) for k in [*present, *wanted])
        if absent and not is_one_flag:
            raise InputError(
                f"No row has {quoted(absent[0])} in {column}. Give {flag(option)} some of its "
                f"values: {listed(map(quoted, found))}."
            )
        return {key for key in found if same(key) in wanted}

    meanings: dict[str, Status] = {}
    listing: dict[str, str] = {}
    for option, meaning in _OPTIONS.items():
        for key in sorted(chosen(option)):
            if listing.setdefault(key, option) != option:
                both = f"{flag(listing[key])} and {flag(option)}"
                raise InputError(f"{both} both list {quoted(key)}. Keep it in one.")
            meanings[key] = meaning
    others = [key for key in found if key not in meanings]
    rest = next((m for o, m in _OPTIONS.items() if OTHERS in getattr(options, o)), None)
    if rest is None and bool(options.failed) != bool(options.censored):
        rest = Status.CENSORED if options.failed else Status.FAILED
        # An empty cell has the other meaning only where nothing else does.
        others = [key for key in others if key != EMPTY or len(others) == 1]
    meanings |= {} if rest is None else dict.fromkeys(others, rest)
    for key, meaning in meanings.items():  # `left censored` and `withdrawn` stay specific
        finer = known.get(key)
        is_failure = finer in (Status.FAILED_BEFORE, Status.FAILED_BETWEEN)
        if is_failure and (meaning == Status.FAILED or key in others):
            meanings[key] = known[key]
        elif finer == Status.WITHDRAWN and meaning == Status.CENSORED:
            meanings[key] = finer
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
    """The meanings of 0 and 1, or yes and no, if the column's name says which is a failure."""
    means_failed = flag_means_failed(column.name)
    is_usual = re.search(r"(?i)1 ?= ?(yes|true)|0 ?= ?no\b", column.name)
    has_legend = "=" in column.name and not is_usual
    is_code = any(re.fullmatch(r"-?\d", key) and key not in _FLAGS for key in found)
    if means_failed is None or has_legend or is_code:
        raise question(
            f"The values in {column} are {listed(map(quoted, found))}, and its name does not say "
            "which mean failed. Name those with --failed.",
            column=column,
            may_be=("status", "other status", "tally"),
        )
    return {
        key: Status.FAILED if _FLAGS[key] == means_failed else Status.CENSORED
        for key in found
        if key in _FLAGS
    }
