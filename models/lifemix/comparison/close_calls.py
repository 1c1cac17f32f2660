"""Which rough scores could have decided a recommendation, and so must be made exact."""

from collections.abc import Sequence

from lifemix.comparison.comparison import simplest_adequate
from lifemix.comparison.scores import Score
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD


def close_calls(scores: Sequence[Score]) -> set[str]:
    """The models whose errors might unseat the choice, or let a simpler model in."""
    choice = simplest_adequate(scores)
    if choice is None:
        return set()
    scored = [(each, *each.elpd_range) for each in scores if each.elpd_range]
    found = set()
    for own, least, most in scored:
        others = [line for line in scored if line[0] is not own]
        if own is choice:
            found |= {
                each
                for other, _, its_most in others
                if its_most - least > _lead_to_unseat(choice, other)
                for each in (own, other)
            }
        elif (own.parameters or 0) < (choice.parameters or 0) and all(
            its_least - most <= NEGLIGIBLE_ELPD for _, its_least, _ in others
        ):
            found |= {own, scored[0][0]}
    return {each.model for each in found if each.is_rough}


def _lead_to_unseat(choice: Score, rival: Score) -> float:
    return 0.0 if rival.parameters == choice.parameters else NEGLIGIBLE_ELPD
