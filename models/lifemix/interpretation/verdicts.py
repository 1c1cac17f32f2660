"""The report's judgements, as values: is there a subpopulation, and would burn-in help?"""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any

from lifemix.results.result import Result

Record = Mapping[str, Any]

LEAST_GAIN = 0.05  # of a mission's failures; a burn-in that avoids fewer is not worth running
_CLEAR_CHANCE = 0.9  # that burn-in helps; below it, the answer is only "possibly"


class Population(Enum):
    """Which structures of model describe the data adequately."""

    NOT_COMPARED = auto()  # a single family or a mixture is missing from the comparison
    NONE_FITS = auto()
    SINGLE = auto()
    MIXTURE_OR_COMPETING = auto()
    COMPETING = auto()
    MIXTURE = auto()


class BurnIn(Enum):
    """Whether burn-in would help."""

    NOT_PRACTICAL = auto()  # any that helps would use up over half of the units
    NO = auto()
    HARDLY = auto()
    BEYOND_THE_DATA = auto()
    POSSIBLY = auto()
    YES = auto()


def population_verdict(scores: Sequence[Record]) -> Population:
    """Which structures are adequate, from the `models` of a comparison's JSON."""
    adequate = [score for score in scores if score["adequate"]]
    structures = {score["structure"] for score in adequate}
    if not {"single", "mixture"} <= {score["structure"] for score in scores}:
        return Population.NOT_COMPARED
    if all(any(each["code"] == "poor_fit" for each in score["warnings"]) for score in adequate):
        return Population.NONE_FITS
    if "single" in structures:
        return Population.SINGLE
    if "competing" not in structures:
        return Population.MIXTURE
    return Population.MIXTURE_OR_COMPETING if "mixture" in structures else Population.COMPETING


def better_model(result: Result, ranking: Record | None) -> str | None:
    """The recommended model, if the one that the user chose predicts clearly worse."""
    if ranking is None or result.ranking:
        return None
    own = [score for score in ranking["models"] if score["model"] == result.model.formula]
    is_worse = own and own[0]["elpd"] is not None and not own[0]["adequate"]
    return ranking["recommended"] if is_worse else None


def burn_in_verdict(best: Record | None, oldest: float) -> BurnIn:
    """Whether the optimal burn-in `best` is worth running. `oldest` is the data's greatest age."""
    if not best:
        return BurnIn.NOT_PRACTICAL
    if not best["time"]:
        return BurnIn.NO
    if 1 - best["reliability"] > (1 - LEAST_GAIN) * (1 - best["reliability_without"]):
        return BurnIn.HARDLY
    if best["time"] > oldest:
        return BurnIn.BEYOND_THE_DATA
    return BurnIn.YES if best["chance_it_helps"] >= _CLEAR_CHANCE else BurnIn.POSSIBLY


def rests_on_default_priors(result: Result) -> bool:
    """Whether no unit failed, and the length of life therefore rests on a default prior."""
    model = result.model
    if result.data.failed:
        return False
    timed = [
        prior
        for name, prior in model.priors.items()
        if model.parameter(name).time_power or model.parameter(name).log_time
    ]
    return any(prior.is_default for prior in timed or model.priors.values())
