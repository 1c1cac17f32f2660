"""A temperature that was taken as Celsius only because nothing said otherwise."""

from lifemix.caveats.ambiguous_unit import MayBeKelvin
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.model.codings import stated_degrees
from lifemix.model.effect_syntax import Variable

# In kelvin, a life test runs above -40 °C and reaches room temperature.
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
