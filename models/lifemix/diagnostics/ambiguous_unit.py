"""Check for an Arrhenius temperature that was assumed to be in Celsius, but may be in kelvin."""

from lifemix.caveats.ambiguous_unit import MayBeKelvin
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.model.codings import stated_degrees
from lifemix.model.effect_syntax import Variable

# Values may be kelvin only if, read that way, all are above -40 °C and some reach 20 °C.
_COLDEST, _ROOM = 233.0, 293.0


def ambiguous_unit(fitted: Fitted) -> MayBeKelvin | None:
    for coding in fitted.model.effects.codings:
        variable = coding.variable
        if variable.function != "arrhenius" or coding.low < _COLDEST or coding.high < _ROOM:
            continue
        if stated_degrees(variable, fitted.data.covariates[variable.column]) is None:
            return MayBeKelvin(str(Variable(variable.column)), coding.low, coding.high)
    return None


CHECK = Check(ambiguous_unit, order=2)
