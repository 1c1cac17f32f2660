"""What a test without failures shows: the classical lower bounds, which need no prior."""

import numpy as np

from lifemix.prediction import predict
from lifemix.report.numbers import MISSING, number, percent
from lifemix.report.page.finding import Finding
from lifemix.report.page.phrases import Phrases
from lifemix.report.table import Table
from lifemix.results.result import Result
from lifemix.words import counted, level_text

_CONFIDENCE = 0.9  # the custom in demonstration tests
NO_ESTIMATES = (
    "No estimate of life is shown, because it would come from lifemix's default prior and not "
    "from the data."
)


def classical_finding(result: Result) -> Finding:
    """The finding for data without failures: lower confidence bounds on reliability and B10.

    Reliability is bounded at the youngest, median and oldest ages reached.
    """
    data, words = result.data, Phrases(result)
    reached = np.quantile(data.lower, [0, 0.5, 1], weights=data.count, method="inverted_cdf")
    ages = [repr(float(age)) for age in reached]
    answers = predict(
        result,
        given=words.profile.condition or None,
        reliability=list(dict.fromkeys(ages)),
        b_life=10,
        bound=_CONFIDENCE,
    )
    bounds = {age: each["classical_lower"] for age, each in answers["reliability"].items()}
    confidence, shown = f"{level_text(_CONFIDENCE)} confidence", bounds[ages[1]]
    answer = "These units give no classical bound, since none ran from new at that condition."
    if shown is not None:
        answer = (
            f"With {confidence}, at least {percent(shown, 4)} of such units survive "
            f"{words.time(reached[1], _digits(reached[1]))}."
        )
    if (tenth := answers["b_life"]["10"]["classical_lower"]) is not None:
        answer += f" The B10 life is at least {words.time(tenth)}."
    rows = [
        (number(float(age), _digits(float(age))), MISSING if bound is None else percent(bound, 4))
        for age, bound in bounds.items()
    ]
    details = [
        "These are the classical bounds, which use no prior. With the Weibull shape fixed, they "
        "are Weibayes bounds, to which every unit contributes. Otherwise they are success-run "
        "bounds, which count only the units that reached each age."
    ]
    return Finding(
        "What does a test without failures show?",
        f"None of the {counted(data.units, 'unit')} failed. {words.qualified(answer)}",
        details,
        [Table((words.heading("age"), f"Least reliability, at {confidence}"), rows)],
    )


def _digits(age: float) -> int:
    """The significant digits of an age as recorded, since its bound holds at exactly that age."""
    return next((digits for digits in range(1, 8) if float(f"{age:.{digits}g}") == age), 8)
