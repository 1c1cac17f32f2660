"""Which warnings bear on one answer, each with a sentence that says how."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats
from lifemix.diagnostics.coarseness import MOVES
from lifemix.errors import Caveat
from lifemix.model.effects import Condition
from lifemix.prediction.ensemble import Answer, Ensemble, Reply
from lifemix.prediction.pulls import prior_pull, rounding_pull
from lifemix.prediction.reach import Reach
from lifemix.prediction.tested import StressRange
from lifemix.results.result import Result
from lifemix.words import series

EXTRAPOLATED, DISAGREE = "extrapolated", "models_disagree"

# These are about a parameter's summary or about a model that was not chosen.
_ON_NO_ANSWER = {
    "infinite_expectation",
    "undefined_loss",
    "report_failed",
    "model_failed",
    "no_maximum",
    "loo_unreliable",
}
_ON_SOME_ANSWERS = {
    "weakly_identified",
    "multimodal",
    "prior_sensitive",
    "coarse_times",
    EXTRAPOLATED,
    DISAGREE,
}
_ADVICE = {
    EXTRAPOLATED: (
        "The interval allows for the parameters, but not for the model being wrong there. "
        "Do not rely on it without other evidence"
    ),
    DISAGREE: "The data cannot choose between them, so quote the range over all of them, any_model",
}

_VAGUE = 10.0  # the ratio of the ends of a 95% interval
_PULL = 0.3  # standard deviations
_TOWARDS_AN_END = 0.8  # of the way from the estimate to an end of its 95% interval
_GRAIN = 0.25  # in the square root of a count: a difference that rounding alone can make
_MOST_NAMED = 6
_SHARE = re.compile(r"about (\d+)% of this answer")


def bears_on_every_answer(code: str) -> bool:
    """Whether a warning doubts the data, the model or the draws, and so all that follows."""
    return code not in _ON_NO_ANSWER | _ON_SOME_ANSWERS


class Trust:
    def __init__(self, result: Result) -> None:
        self._result, self._reach = result, Reach(result)
        self.stresses = StressRange(result.model.effects, result.data)
        self._raised = {caveat.code: caveat for caveat in result.warnings}

    def caveats(
        self, found: Reply, rivals: Mapping[str, Answer], conditions: Sequence[Condition] = ()
    ) -> dict[str, str]:
        """By code. `rivals` are the other adequate models' answers to the same question."""
        sentences = {
            code: self._bearing(caveat, found)
            for code, caveat in self._raised.items()
            if code not in _ON_NO_ANSWER
        }
        excesses = [*map(self.stresses.excess, conditions), self._reach.excess(found)]
        sentences[EXTRAPOLATED] = " ".join(dict.fromkeys(filter(None, excesses)))
        structure = self._raised.get("wrong_structure")
        if structure and structure.about and not sentences[EXTRAPOLATED]:
            del sentences[structure.code]  # the two structures part only beyond the data
        sentences[DISAGREE] = _disagreement(found, rivals)
        return {code: sentence for code, sentence in sentences.items() if sentence}

    def _bearing(self, caveat: Caveat, found: Reply) -> str | None:
        if caveat.code == "prior_sensitive":
            is_moved = prior_pull(self._result, found) > _PULL
            return "This answer would change with another prior." if is_moved else None
        if caveat.code == "tied_times" and not self._result.data.is_exact.any():
            return None  # the ties were read as intervals
        # One component cannot collapse onto a tie, so there ties are only rounding.
        rounding = (
            ("coarse_times", "tied_times") if self._result.model.k == 1 else ("coarse_times",)
        )
        if caveat.code in rounding and rounding_pull(self._result, found) < MOVES:
            return None
        has_one_peak = self._result.inference.draws_from == "normal approximation"
        if caveat.code == "weakly_identified" or (caveat.code == "multimodal" and not has_one_peak):
            return _vagueness(found)
        return first_sentence(caveat)


def first_sentence(caveat: Caveat) -> str:
    return caveat.message.partition(". ")[0].removesuffix(".") + "."


def _vagueness(found: Reply) -> str | None:
    low, high = _ends(found.ensemble, found.values)
    if high <= _VAGUE * low:
        return None
    return f"The data leave this answer uncertain by a factor of more than {_VAGUE:.0f}."


def _ends(ensemble: Ensemble, values: Floats) -> Floats:
    """At 95% whatever the level asked for, so that the level decides no warning."""
    return ensemble.at_level(0.95).quantiles(values[:, None])[1:, 0]


def _disagreement(found: Reply, rivals: Mapping[str, Answer]) -> str | None:
    """By the others' estimates. That their intervals are merely wider foretells no miss."""
    if not (rivals and found.answer.get("eti")):
        return None
    own = found.answer.get("estimate", found.answer.get("reliability"))
    score, grain = NormalDist().inv_cdf, _GRAIN * found.is_count
    share = _TOWARDS_AN_END * score(0.975) / score((1 + found.ensemble.level) / 2)
    with np.errstate(all="ignore"):
        middle, ends = found.scale(np.array(own)), found.scale(np.array(found.answer["eti"], float))
        low, high = middle + share * (np.sort(ends) - middle) + [-grain, grain]
        theirs = found.scale(np.array([answer["estimate"] for answer in rivals.values()]))
    apart = [name for name, at in zip(rivals, theirs, strict=True) if at < low or at > high]
    return _rivals_sentence(apart) if apart else None


def _rivals_sentence(names: Sequence[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} fits the data about as well, and gives a clearly different answer."
    named = [*names[:2], f"{len(names) - 2} other models"] if len(names) > 3 else names
    subject = series(named or ["Other models"])
    return f"{subject} fit the data about as well, and give a clearly different answer."


def gathered(caveats: Mapping[str, Mapping[str, str]], was_compared: bool) -> list[Caveat]:
    """One warning for each code that the answers raised themselves. `caveats` is by question."""
    advice = dict(_ADVICE)
    advice[EXTRAPOLATED] += (
        "; any_model shows how far the adequate models differ"
        if was_compared
        else "; a fit by --model auto shows how far other adequate models differ"
    )
    warnings = []
    for code, remedy in advice.items():
        reasons = {asked: each.get(code, "") for asked, each in caveats.items()}
        if code == DISAGREE and len({*reasons.values()} - {""}) > 1:
            reasons = {asked: each and _rivals_sentence([]) for asked, each in reasons.items()}
        parts = _each_reason_once(reasons)
        if parts:
            more = ["Other answers are marked too."] * (len(parts) > _MOST_NAMED)
            warnings.append(Caveat(code, " ".join([*parts[:_MOST_NAMED], *more, f"{remedy}."])))
    return warnings


def _each_reason_once(caveats: Mapping[str, str]) -> list[str]:
    """Each sentence after its questions. Those that differ only in a share give the range."""
    alike: dict[str, dict[str, str]] = {}
    for question, text in caveats.items():
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", text)):
            alike.setdefault(_SHARE.sub("", sentence), {})[question] = sentence
    parts = []
    for sentences in alike.values():
        sentence = next(iter(sentences.values()))
        shares = {int(each) for each in _SHARE.findall(" ".join(sentences.values()))}
        if len(shares) > 1:
            sentence = _SHARE.sub(f"{min(shares)}% to {max(shares)}% of each answer", sentence)
        asked = "All answers" if len(sentences) == len(caveats) > 2 else _some(list(sentences))
        parts.append(f"{asked}: {sentence}")
    return parts


def _some(questions: Sequence[str]) -> str:
    if len(questions) <= _MOST_NAMED:
        return series(questions)
    return f"{', '.join(questions[:3])} and {len(questions) - 3} more"
