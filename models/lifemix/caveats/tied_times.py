"""So many failures share one time that a component can collapse onto it."""

from typing import Literal

from lifemix.caveats.base import Evidence, Kind, Scope, with_unit
from lifemix.words import number_text

KIND = Kind("tied_times", "Many times are tied", Scope.EVERY_ANSWER)

_REMEDY = (
    "If the times were rounded, say how with --resolution and --rounded. If failures were found at "
    "inspections, give the inspections before and after each as the columns time_lower and "
    "time_upper."
)


class HeavyTie(Evidence):
    count: int
    failures: int
    time: float
    unit: str | None
    component: str

    def message(self) -> str:
        time = with_unit(number_text(self.time), self.unit)
        return (
            f"{self.count:,} of the {self.failures:,} failures are recorded at exactly {time}. The "
            f"fit takes times as exact, so {self.component} can collapse onto such a tie and look "
            f"far more precise than it is. {_REMEDY}"
        )


class CollapsedMode(Evidence):
    """The sampler found a posterior mode in which a component sits on a tie."""

    count: float
    time: float
    was_left_out: bool

    def message(self) -> str:
        fate = "were left out" if self.was_left_out else "some of these draws are among them"
        return (
            f"{self.count:,.0f} failures share the time {self.time:g}, enough for a component to "
            f"collapse onto one tied value. Such fits describe the rounding, and {fate}. {_REMEDY}"
        )


class ScoredAsIntervals(Evidence):
    """A comparison took tied failures as intervals, because exact times favoured a mixture."""

    recorded: Literal["up", "nearest", "inspections"]
    step: float | None  # of the rounding
    winner: str | None = None  # on exact times, unless a component collapsed before any won

    def message(self) -> str:
        why = "a second component collapses onto tied values"
        if self.winner:
            why = f"{self.winner} wins, but only by sitting on tied values"
        how = "found at inspections"
        if self.step:
            to = "up to a multiple of" if self.recorded == "up" else "to the nearest"
            how = f"rounded {to} {self.step:.6g}"
        return (
            f"With the times taken as exact, {why}. These scores take the failures as {how} "
            f"instead. {_REMEDY}"
        )
