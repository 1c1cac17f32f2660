"""Score many models with as few full fits as the recommendation needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lifemix.background import on_every_core
from lifemix.comparison.candidates import Candidate
from lifemix.comparison.close_calls import close_calls
from lifemix.comparison.comparison import ranked, simplest_adequate
from lifemix.comparison.contender import Contender, Outline
from lifemix.comparison.foresight import plainly_needs_several
from lifemix.comparison.scores import Score
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD
from lifemix.engine.threads import one_blas_thread
from lifemix.inference.contract import Options
from lifemix.inference.summaries.diagnostics import arviz_arrays
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_alike

FAILURES_TO_TRUST_AIC = 2000
_SIGN_OF_MORE = 2.0  # a gain in elpd from a second component at which a third is worth trying


class Contest:
    """`scores` start rough. `fit` is that of the first candidate, if it is at hand."""

    def __init__(
        self,
        data: Data,
        candidates: Sequence[Candidate],
        options: Options,
        fit: Result | None = None,
    ) -> None:
        self._data, self._rows, self._options = data, merge_alike(data), options
        self._reserves = [each for each in candidates if each.is_reserve]
        self._field: dict[str, Contender] = {}
        self._outlines: dict[str, Outline] = {}
        self.scores: list[Score] = []
        first = [each for each in candidates if not each.is_reserve]
        # A reserve takes about as long as all the others, and alone would leave cores idle.
        is_due = self._reserves and plainly_needs_several(
            [each.model for each in first], self._rows, Options(seed=options.seed)
        )
        self._enter(first, fit, self._reserves if is_due else ())

    def settled(self) -> tuple[Score, ...]:
        """In order, once no rough score could change the choice and that is fitted in full."""
        while self._improve():
            pass
        return ranked(self.scores)

    def _improve(self) -> bool:
        order = ranked(self.scores)
        choice = simplest_adequate(order)
        variants = self._field[choice.model].candidate.variants() if choice else []
        if waiting := [each for each in self.scores if not each.loo and not each.error]:
            self._put(self._first_score(waiting[0]))
        elif self._reserves:
            self._try_reserves(choice)
        elif doubtful := close_calls(order):
            for score in [each for each in self.scores if each.model in doubtful]:
                self._put(self._field[score.model].exact(score))
        elif untried := [each for each in variants if each.name not in self._field]:
            self._enter(untried)
        elif choice and not choice.has_own_warnings:
            self._put(self._field[choice.model].checked(choice))
        else:
            return False
        return True

    def _put(self, score: Score) -> None:
        self.scores = [score if each.model == score.model else each for each in self.scores]

    def _contender(self, candidate: Candidate, fit: Result | None = None) -> Contender:
        return Contender(candidate, self._data, self._rows, self._options, fit)

    def _enter(
        self,
        candidates: Sequence[Candidate],
        fit: Result | None = None,
        later: Sequence[Candidate] = (),
    ) -> None:
        """Several at once, the simplest first. Those that may enter `later` are outlined too."""
        field = [
            self._contender(each, fit if i == 0 else None) for i, each in enumerate(candidates)
        ]
        field.sort(key=lambda each: each.blank.parameters or 0)
        self._field |= {each.blank.model: each for each in field}
        new = [each for each in field if each.blank.model not in self._outlines]
        new += map(self._contender, later)

        def tell(stage: int, scored: list[Contender], number: int, share: float) -> None:
            self._options.progress(f"Scoring {scored[number].blank.model}", (stage + share) / 2)

        with one_blas_thread():
            # Only the second stage needs ArviZ, which takes about as long to import as the first.
            made = on_every_core(
                [each.outline for each in new], partial(tell, 0, new), meanwhile=arviz_arrays
            )
            self._outlines |= {each.blank.model: its for each, its in zip(new, made, strict=True)}
            outlines = [self._outlines.pop(each.blank.model) for each in field]
            jobs = [partial(each.appraisal, its) for each, its in zip(field, outlines, strict=True)]
            appraisals = on_every_core(jobs, partial(tell, 1, field))
        self.scores += map(Contender.rough, field, outlines, appraisals)

    def _first_score(self, score: Score) -> Score:
        """For a model without a sketch."""
        contender = self._field[score.model]
        is_large = self._data.failed >= FAILURES_TO_TRUST_AIC and not contender.candidate.is_named
        if is_large and (simpler := _matched_by(score, self.scores)):
            reason = f"Not sampled: its extra parameters gain next to nothing over {simpler}."
            return replace(score, error=reason)
        return contender.exact(score)

    def _try_reserves(self, choice: Score | None) -> None:
        def best(is_single: bool) -> float:
            alike = [each for each in self.scores if (each.structure == "single") == is_single]
            return max((each.loo.elpd for each in alike if each.loo), default=-math.inf)

        reserves, self._reserves = self._reserves, []
        if not choice or choice.structure != "single" or best(False) > best(True) + _SIGN_OF_MORE:
            self._enter(reserves)
        else:
            reason = "Not tried: the data show no sign of needing even a second component."
            self.scores += [replace(self._contender(each).blank, error=reason) for each in reserves]


def _matched_by(score: Score, scored: Sequence[Score]) -> str | None:
    """A simpler model that does as well by AIC, which is minus twice the elpd on large data.

    The richer one could not be recommended, and its needless component is very slow to sample.
    """
    for other in scored:
        extra = (score.parameters or 0) - (other.parameters or 0)
        if other.loo and extra > 0 and score.aic is not None and other.aic is not None:
            gain = (other.aic - score.aic) / 2
            if -extra - NEGLIGIBLE_ELPD <= gain <= NEGLIGIBLE_ELPD:
                return other.model
    return None
