"""A quick guess at whether a comparison will go on to its reserves. It decides only when."""

import math
from collections.abc import Sequence

from lifemix.engine.compression import SMALL, Compression
from lifemix.inference import mle
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_PLAIN_GAIN = 10.0  # in log-likelihood; a needless component seldom gains 5


def plainly_needs_several(models: Sequence[Model], rows: Data, options: Options) -> bool:
    """Whether the first model with two ways to fail is far likelier than any with one component.

    False for few rows, where a needless component is cheap and a chance cluster can gain much.
    """
    several = next((each for each in models if len(each.mortal) > 1), None)
    if several is None or several.effects or len(rows) <= SMALL:
        return False
    compact = Compression(rows).at(0)

    def height(model: Model) -> float:
        try:
            found = mle.highest(*match(model, compact), options)[0]
        except Exception:  # the model's own score will say why
            found = None
        return -math.inf if found is None else found

    bar = height(several) - _PLAIN_GAIN
    return all(height(each) < bar for each in models if each.k == 1)
