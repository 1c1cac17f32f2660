"""Check, before any slow work, that the method and the options suit the model."""

from dataclasses import replace

from lifemix.errors import InputError
from lifemix.inference.contract import Options
from lifemix.inference.methods import SAMPLERS
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_MOST_FOR_LINDLEY = 16  # parameters; they already have 816 distinct third derivatives to compile


def checked_options(model: Model, data: Data, options: Options, method: str) -> Options:
    """The options with `given` parsed. Raises InputError if `method` cannot fit the model."""
    if not model.free:
        raise InputError(
            "Every parameter is fixed, so there is nothing to estimate. Leave one free, or use "
            "`lifemix describe` to see this distribution."
        )
    effects = model.effects
    if effects.has_lots and method not in SAMPLERS:
        lots = next(term for _, term in effects.terms if term.is_lot)
        raise InputError(
            f"Random lots such as {lots} need a sampler, and {method} is none. Use --method nuts, "
            f"or give each lot a coefficient of its own with factor({lots.variables[0]})."
        )
    if effects and method == "lindley" and len(model.free) > _MOST_FOR_LINDLEY:
        raise InputError(
            f"Lindley's third derivatives are too many for {len(model.free)} parameters; the "
            f"limit is {_MOST_FOR_LINDLEY}. Use --method tierney_kadane or nuts."
        )
    if given := options.given:
        return replace(options, given=effects.read_condition(given))
    if options.quantities and effects.reference:
        effects.read_condition({})  # names the columns that --given must state
    return options
