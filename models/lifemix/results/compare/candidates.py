"""Which models to try when the user names none."""

from lifemix.model.formula import MAX_COMPONENTS
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# Without several shapes here, a mixture would win merely by bending a Weibull into another one.
SINGLE = ("weibull", "lognormal", "loglogistic", "gamma")
_FAILURES_FOR_THREE = 40


def short_list(data: Data) -> list[str]:
    """One to three components, competing risks, and units that never fail."""
    modes = int(data.component.max(initial=0))
    if modes > 1:
        several = [sign.join([family] * modes) for family in SINGLE[:2] for sign in "+*"]
        return [*SINGLE, *several] if modes <= MAX_COMPONENTS else list(SINGLE)
    formulas = [*SINGLE, *["weibull+immortal"] * bool(data.censored)]
    formulas += ["weibull+weibull", "weibull+lognormal", "lognormal+lognormal", "weibull*weibull"]
    return formulas + ["weibull+weibull+weibull"] * (data.failed >= _FAILURES_FOR_THREE)


def rival_formulas(model: Model) -> list[str]:
    """What `model` must beat to show that its components are real, and joined as it says."""
    mortal = [model.components[j].name for j in model.mortal]
    several = mortal if len(mortal) > 1 else ["weibull", "weibull"]
    formulas = [*SINGLE, *mortal, "+".join(several), "*".join(several)]
    return [formula for formula in dict.fromkeys(formulas) if formula != model.formula]
