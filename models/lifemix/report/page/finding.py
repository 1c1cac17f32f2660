"""One question of the report with its answer, and the warnings that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifemix.caveats import Scope, kind_of
from lifemix.errors import Caveat
from lifemix.report.table import Table
from lifemix.results.result import Result
from lifemix.words import series

_CAVEATS = {
    "weakly_identified": "The data say little about {}.",
    "prior_sensitive": "Another prior would change {}.",
}


@dataclass(frozen=True)
class Finding:
    """One question and its answer, which head the page, and the details and tables shown below."""

    question: str
    answer: str
    details: Sequence[str] = ()
    tables: Sequence[Table] = ()
    caveats: Sequence[str] = ()  # those that bear on `answer` and not on every finding


def general_warnings(result: Result) -> list[Caveat]:
    """The warnings that put every finding in doubt.

    A `wrong_structure` warning that names parameters is not one of them, since the structures then
    differ only beyond the data.
    """
    return [
        caveat
        for caveat in result.warnings
        if kind_of(caveat.code).scope is Scope.EVERY_ANSWER
        and not (caveat.code == "wrong_structure" and caveat.about)
    ]


def caveats_on(result: Result, parameters: Sequence[str]) -> list[str]:
    """Sentences for the warnings of weak identification or prior sensitivity in `parameters`.

    A warning that names no parameter applies to all of them.
    """
    doubts = []
    for code, sentence in _CAVEATS.items():
        raised = [caveat for caveat in result.warnings if caveat.code == code]
        names = dict.fromkeys(name for each in raised for name in each.about if name in parameters)
        if names or any(not each.about for each in raised):
            doubts.append(sentence.format(series(names) if names else "part of this model"))
    return doubts
