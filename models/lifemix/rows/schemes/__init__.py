"""Censoring schemes. Each is one rule, which both checks a list of failures and simulates."""

from lifemix.rows.schemes.base import Scheme
from lifemix.rows.schemes.built_in import Progressive, Type1, Type1Hybrid, Type2, Type2Hybrid
from lifemix.rows.schemes.conditions import Conditions
from lifemix.rows.schemes.parsing import SCHEMES, SchemeLike, parse_scheme
from lifemix.rows.schemes.saved import SavedScheme, saved_scheme

__all__ = [
    "SCHEMES",
    "Conditions",
    "Progressive",
    "SavedScheme",
    "Scheme",
    "SchemeLike",
    "Type1",
    "Type1Hybrid",
    "Type2",
    "Type2Hybrid",
    "parse_scheme",
    "saved_scheme",
]
