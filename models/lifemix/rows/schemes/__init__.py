"""Censoring schemes. Each is one rule, which both checks a list of failures and simulates."""

from lifemix.rows.schemes.base import Scheme
from lifemix.rows.schemes.parsing import SCHEMES, SchemeLike, parse_scheme, saved_scheme

__all__ = ["SCHEMES", "Scheme", "SchemeLike", "parse_scheme", "saved_scheme"]
