"""Score many candidates with as few full fits as the recommendation needs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lifemix.background import on_every_core
from lifemix.comparison.candidates import Candidate
from lifemix.comparison.ranking import ranked, simplest_adequate
from lifemix.comparison.scores import Score
from lifemix.comparison.scoring import Estimates, Scorer
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD
from lifemix.engine.compression import SMALL, Compression
from lifemix.engine.threads import one_blas_thread
from lifemix.inference import mle
from lifemix.inference.contract import Options
from lifemix.inference.summaries.diagnostics import arviz_arrays
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_identical

FAILURES_TO_TRUST_AIC = 2000  # with this many, minus half the AIC is very near the elpd
_SIGN_OF_MORE = 2.0  # a gain in elpd from a second component at which a third is worth trying
_PLAIN_GAIN = 10.0  # in log-likelihood; a needless component seldom gains 5


class ModelSelection:
    """Scores candidates approximately, and fits in full only those that could change the choice.

    `scores` are approximate until `completed` is called. `fit` is the first candidate's, if made.
    """

    def __init__(
        self,
        data: Data,
        candidates: Sequence[Candidate],
        options: Options,
        fit: Result | None = None,
    ) -> None:
        self._data, self._rows, self._options, self._fit = data, merge_identical(data), options, fit
        self._deferred = [each for each in candidates if each.is_deferred]
        self._scorers: dict[str, Scorer] = {}
        self._estimates: dict[str, Estimates] = {}
        self.scores: list[Score] = []
        first = [each for each in candidates if not each.is_deferred]
        # Three components take about as long as all the rest, and alone would leave cores idle.
        is_due = self._deferred and plainly_needs_several(
            [each.model for each in first], self._rows, Options(seed=options.seed)
        )
        self._add(first, self._deferred if is_due else ())

    def completed(self) -> tuple[Score, ...]:
        """Refine the scores until no approximation could change the choice, and rank them."""
        while self._take_a_step():
            pass
        return ranked(self.scores)

    def _take_a_step(self) -> bool:
        """Do the most urgent piece of work. False if none is left."""
        order = ranked(self.scores)
        choice = simplest_adequate(order)
        if waiting := [each for each in self.scores if not each.loo and not each.error]:
            self._update(self._score_unapproximated(waiting[0]))
        elif self._deferred:
            self._try_deferred(choice)
        elif doubtful := close_calls(order):
            for score in [each for each in self.scores if each.model in doubtful]:
                self._update(self._scorers[score.model].full_score(score))
        elif choice and (smaller := self._untried_reductions(choice)):
            self._add(smaller)
        elif choice and not choice.is_checked:
            self._update(self._scorers[choice.model].checked(choice))
        else:
            return False
        return True

    def _update(self, score: Score) -> None:
        """Replace the score of the same model with this one."""
        self.scores = [score if each.model == score.model else each for each in self.scores]

    def _untried_reductions(self, choice: Score) -> list[Candidate]:
        reductions = self._scorers[choice.model].candidate.reductions().values()
        return [each for each in reductions if each.name not in self._scorers]

    def _scorer(self, candidate: Candidate) -> Scorer:
        if candidate.name not in self._scorers:
            place, rows = len(self._scorers), (self._data, self._rows)
            fit = self._fit if place == 0 else None
            self._scorers[candidate.name] = Scorer(candidate, *rows, self._options, place, fit)
        return self._scorers[candidate.name]

    def _add(self, candidates: Sequence[Candidate], later: Sequence[Candidate] = ()) -> None:
        """Score several at once, the simplest first. Those for `later` are only estimated."""
        scorers = sorted(map(self._scorer, candidates), key=lambda each: each.blank.size)
        new = [each for each in scorers if each.blank.model not in self._estimates]
        new += map(self._scorer, later)

        def report(stage: int, scored: list[Scorer], number: int, share: float) -> None:
            self._options.progress(f"Scoring {scored[number].blank.model}", (stage + share) / 2)

        with one_blas_thread():
            # Only the second stage needs ArviZ, which takes about as long to import as the first.
            jobs = [each.estimate for each in new]
            made = on_every_core(jobs, partial(report, 0, new), meanwhile=arviz_arrays)
            self._estimates |= {each.blank.model: its for each, its in zip(new, made, strict=True)}
            pairs = [(each, self._estimates.pop(each.blank.model)) for each in scorers]
            checks = [partial(each.validate, estimates) for each, estimates in pairs]
            validations = on_every_core(checks, partial(report, 1, scorers))
        for (each, estimates), validation in zip(pairs, validations, strict=True):
            self.scores.append(each.approximate_score(estimates, validation))

    def _score_unapproximated(self, score: Score) -> Score:
        """Score a model that has no approximate elpd: by a full fit, unless AIC rules it out."""
        scorer = self._scorers[score.model]
        is_large = self._data.failed >= FAILURES_TO_TRUST_AIC and not scorer.candidate.is_named
        if is_large and (simpler := _simpler_and_as_good(score, self.scores)):
            reason = f"Not sampled: its extra parameters gain next to nothing over {simpler}."
            return replace(score, error=reason)
        return scorer.full_score(score)

    def _try_deferred(self, choice: Score | None) -> None:
        """Score the deferred three-component models, or record why they are not worth trying."""

        def best(is_single: bool) -> float:
            chosen = [each for each in self.scores if (each.structure == "single") == is_single]
            return max((each.loo.elpd for each in chosen if each.loo), default=-math.inf)

        deferred, self._deferred = self._deferred, []
        if choice and choice.adds_lots:
            reason = "Not tried: it would give every lot the same mixture, and the lots differ."
        elif choice and choice.structure == "single" and best(False) <= best(True) + _SIGN_OF_MORE:
            reason = "Not tried: the data show no sign of needing even a second component."
        else:
            self._add(deferred)
            return
        self.scores += [replace(self._scorer(each).blank, error=reason) for each in deferred]


def close_calls(scores: Sequence[Score]) -> set[str]:
    """The names of the approximately scored models whose errors could change the choice."""
    choice = simplest_adequate(scores)
    if choice is None:
        return set()
    scored = [(each, *each.elpd_range) for each in scores if each.elpd_range]
    found = set()
    for own, least, most in scored:
        others = [line for line in scored if line[0] is not own]
        if own is choice:
            ahead = [other for other, _, its_most in others if its_most - least > NEGLIGIBLE_ELPD]
            found |= {own, *ahead} if ahead else set()
        elif own.size < choice.size and all(its - most <= NEGLIGIBLE_ELPD for _, its, _ in others):
            found |= {own, scored[0][0]}
    return {each.model for each in found if each.is_approximate}


def plainly_needs_several(models: Sequence[Model], rows: Data, options: Options) -> bool:
    """Whether the first model with two ways to fail is far likelier than any with one component.

    This guess decides only when the deferred candidates start. It is False for few rows, where a
    needless component is cheap and a chance cluster can gain much.
    """
    several = next((each for each in models if len(each.mortal) > 1), None)
    if several is None or several.effects or len(rows) <= SMALL:
        return False
    compact = Compression(rows).rows

    def log_likelihood(model: Model) -> float:
        try:
            found = mle.max_log_likelihood(*match(model, compact), options)[0]
        except Exception:  # the model's own score will say why
            found = None
        return -math.inf if found is None else found

    bar = log_likelihood(several) - _PLAIN_GAIN
    return all(log_likelihood(each) < bar for each in models if each.k == 1)


def _simpler_and_as_good(score: Score, scored: Sequence[Score]) -> str | None:
    """The name of a simpler model that does as well by AIC (about -2 elpd on large data).

    The richer one could not be recommended, and its needless component is very slow to sample.
    """
    for other in scored:
        extra = score.size - other.size
        if other.loo and extra > 0 and score.aic is not None and other.aic is not None:
            gain = (other.aic - score.aic) / 2
            if -extra - NEGLIGIBLE_ELPD <= gain <= NEGLIGIBLE_ELPD:
                return other.model
    return None
