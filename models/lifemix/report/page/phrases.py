"""Ages, intervals and conditions as they read in the report's sentences."""

from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.report.measure import LIFE, measure_of, with_unit
from lifemix.report.numbers import MISSING, Ends, estimate_and_interval, number
from lifemix.report.wording import at_condition, capitalised, singular, split_unit
from lifemix.results.result import Result
from lifemix.words import level_text


class Phrases:
    """Writes parts of sentences in a fit's unit, at its interval level and at one condition."""

    def __init__(self, result: Result, profile: CovariateProfile | None = None) -> None:
        self.result, self.measure = result, measure_of(result)
        self.profile = profile or CovariateProfile.of(result)
        self.interval = f"{level_text(result.options.level)} interval"
        self._where = at_condition(result.model, self.profile.condition)
        self._factor, self._unit = split_unit(result.data.unit)
        self._unit = self._unit or "time units" * (self.measure is LIFE)

    def amount(self, time: float | None, digits: int = 3) -> str:
        """A time without its unit. A unit such as `1000 h` is multiplied out."""
        return "never" if time is None else number(time * self._factor, digits)

    def time(self, time: float, digits: int = 3) -> str:
        """A time with its unit."""
        return self._in_unit(self.amount(time, digits))

    def uncertain_time(self, estimate: float | None, ends: Ends) -> str:
        """A time with its interval, such as `1,390 h (95% interval 1,120 to 1,650)`."""
        value, interval = estimate_and_interval(estimate, ends, self.amount)
        return self._in_unit(value) + self.bracket(interval)

    def bracket(self, interval: str) -> str:
        """An interval in brackets, to follow an estimate, or nothing if it is missing."""
        return "" if interval == MISSING else f" ({self.interval} {interval})"

    def heading(self, name: str) -> str:
        """A column heading with the data's unit."""
        return with_unit(capitalised(name), self.result.data.unit)

    def qualified(self, sentence: str) -> str:
        """`sentence` after the condition at which it holds, if the model has effects."""
        if not self._where:
            return sentence
        return f"{capitalised(self._where)}: {sentence[0].lower()}{sentence[1:]}"

    def caption(self, title: str) -> str:
        """A table's `title`, followed by the condition if the model has effects."""
        return f"{title} {self._where}".rstrip()

    def _in_unit(self, amount: str) -> str:
        unit = singular(self._unit) if amount == "1" else self._unit
        return f"{amount}\N{NO-BREAK SPACE}{unit}" if unit else amount
