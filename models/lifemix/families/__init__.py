"""Lifetime distributions: log density, log survival, log CDF and quantile, one file each."""

from lifemix.families.base import Family, Parameter
from lifemix.families.birnbaum_saunders import BirnbaumSaunders
from lifemix.families.burr12 import Burr12
from lifemix.families.chen import Chen
from lifemix.families.exponential import Exponential
from lifemix.families.exponentiated_pareto import ExponentiatedPareto
from lifemix.families.exponentiated_weibull import ExponentiatedWeibull
from lifemix.families.gamma import Gamma
from lifemix.families.generalized_exponential import GeneralizedExponential
from lifemix.families.generalized_rayleigh import GeneralizedRayleigh
from lifemix.families.gev import Gev
from lifemix.families.gompertz import Gompertz
from lifemix.families.immortal import Immortal
from lifemix.families.inverse_chen import InverseChen
from lifemix.families.inverse_compound_rayleigh import InverseCompoundRayleigh
from lifemix.families.inverse_gaussian import InverseGaussian
from lifemix.families.inverse_weibull import InverseWeibull
from lifemix.families.lindley import Lindley
from lifemix.families.loglogistic import Loglogistic
from lifemix.families.lognormal import Lognormal
from lifemix.families.lomax import Lomax
from lifemix.families.transmuted_lomax import TransmutedLomax
from lifemix.families.weibull import Weibull
from lifemix.families.weibull3 import Weibull3
from lifemix.families.weibull_rate import WeibullRate

__all__ = ["FAMILIES", "FIRST_FAMILIES", "Family", "Parameter", "is_ours"]

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Weibull(),
        Exponential(),
        Lognormal(),
        Loglogistic(),
        Gamma(),
        Immortal(),
        WeibullRate(),
        Lomax(),
        TransmutedLomax(),
        GeneralizedRayleigh(),
        GeneralizedExponential(),
        ExponentiatedPareto(),
        InverseChen(),
        InverseCompoundRayleigh(),
        Lindley(),
        InverseWeibull(),
        Burr12(),
        Gompertz(),
        Chen(),
        ExponentiatedWeibull(),
        BirnbaumSaunders(),
        InverseGaussian(),
        Weibull3(),
        Gev(),
    )
}

# In a file of format 1, any other name is that of a user's family.
FIRST_FAMILIES = frozenset(list(FAMILIES)[:15])


def is_ours(family: Family) -> bool:
    """Whether `family` ships with lifemix. A user's may take the name of one that does."""
    return family.is_built_in
