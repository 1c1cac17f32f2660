"""Does "adequate within 4" invent components, or miss weak groups?"""

import numpy as np
from scipy import stats

import lifemix as lm
from benchmarks.calibration.hidden_truths import log_uniform
from benchmarks.calibration.runner import Record
from lifemix.rows.table import Data

CLEAR_GAIN = 10.0  # in log-likelihood, of the best model of several components over the best single

_POPULATIONS = (
    lambda rng: stats.weibull_min(log_uniform(rng, 0.7, 5)),
    lambda rng: stats.lognorm(log_uniform(rng, 0.2, 1.5)),
    lambda rng: stats.fisk(log_uniform(rng, 1.5, 6)),
    lambda rng: stats.gamma(log_uniform(rng, 1, 10)),
)


def simulate(seed: int, number: int) -> tuple[Data, int]:
    """Even numbers are one population. Odd ones add a few very early failures to a Weibull."""
    rng = np.random.default_rng([seed, number])
    size, weak = round(log_uniform(rng, 20, 500)), 0
    lives = _POPULATIONS[number // 2 % 4](rng).rvs(size, random_state=rng)
    if number % 2:
        weak, sound = int(rng.integers(2, 9)), rng.weibull(rng.uniform(2.5, 5), max(size, 60))
        lives = np.append(sound, log_uniform(rng, 0.001, 0.03) * rng.weibull(1.5, weak))
    stop = np.quantile(lives, min(1.0, rng.uniform(0.3, 1.3)))
    return Data.from_arrays(np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf)), weak


def trial(seed: int, number: int) -> Record:
    data, weak = simulate(seed, number)
    found = lm.compare(data, seed=number)

    def best(is_single: bool) -> float:
        alike = [each for each in found.scores if (each.structure == "single") == is_single]
        return max((each.log_likelihood or -np.inf for each in alike), default=-np.inf)

    choice = found.require_choice()
    facts = {"weak": weak, "units": data.units, "gain": best(False) - best(True)}
    return facts | {"model": choice.model, "is_single": choice.structure == "single"}


def measures(records: list[Record]) -> dict[str, list[bool]]:
    mixed = [each for each in records if each["weak"]]
    kinds = {
        "One population: a second component invented": [r for r in records if not r["weak"]],
        f"Weak group that gains over {CLEAR_GAIN:g}: found": [
            each for each in mixed if each["gain"] > CLEAR_GAIN
        ],
        "Weak group that gains less: found": [r for r in mixed if r["gain"] <= CLEAR_GAIN],
    }
    return {what: [not each["is_single"] for each in own] for what, own in kinds.items()}
