"""Ages, intervals and conditions as they read in the report's sentences."""

from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.report.measure import LIFE, measure_of, with_unit
from lifemix.report.numbers import MISSING, Ends, number, with_span
from lifemix.report.wording import at_condition, capitalised, singular, spoken_unit
from lifemix.results.result import Result
from lifemix.words import level_text


class Phrases:
    """The words for one fit: in its unit, at its level, and at the condition that it is shown."""

    def __init__(self, result: Result, profile: CovariateProfile | None = None) -> None:
        self.result, self.measure = result, measure_of(result)
        self.profile = profile or CovariateProfile.of(result)
        self.interval = f"{level_text(result.options.level)} interval"
        self._where = at_condition(result.model, self.profile.condition)
        self._factor, self._unit = spoken_unit(result.data.unit)
        self._unit = self._unit or "time units" * (self.measure is LIFE)

    def amount(self, time: float | None, digits: int = 3) -> str:
        """A time without its unit. A unit such as `1000 h` is multiplied out."""
        return "never" if time is None else number(time * self._factor, digits)

    def time(self, time: float, digits: int = 3) -> str:
        return self._in_unit(self.amount(time, digits))

    def uncertain_time(self, estimate: float | None, ends: Ends) -> str:
        """Such as `1,390 h (95% interval 1,120 to 1,650)`."""
        value, interval = with_span(estimate, ends, self.amount)
        return self._in_unit(value) + self.bracket(interval)

    def bracket(self, interval: str) -> str:
        return "" if interval == MISSING else f" ({self.interval} {interval})"

    def heading(self, name: str) -> str:
        return with_unit(capitalised(name), self.result.data.unit)

    def placed(self, sentence: str) -> str:
        """With effects, a sentence about new units begins with their condition."""
        if not self._where:
            return sentence
        return f"{capitalised(self._where)}: {sentence[0].lower()}{sentence[1:]}"

    def caption(self, title: str) -> str:
        return f"{title} {self._where}".rstrip()

    def _in_unit(self, amount: str) -> str:
        unit = singular(self._unit) if amount == "1" else self._unit
        return f"{amount}\N{NO-BREAK SPACE}{unit}" if unit else amount
