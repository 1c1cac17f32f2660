"""Record which priors a posterior was sampled under, and read that back from its draws.

`to_pymc` puts a checksum of each prior in the model as `pm.Data`, which `pm.sample` copies to
`constant_data`. A fit's own `idata` lists its priors in an attribute.
"""

import zlib
from typing import Any

import numpy as np

from lifemix.model.spec import Model

CHECKSUMS = "lifemix_prior_checksums"
ATTRIBUTE = "lifemix_priors"


def prior_lines(model: Model) -> dict[str, str]:
    """For each prior, a line such as `shape ~ gamma(2,1)`."""
    lots = model.effects.lots
    return {name: f"{name} ~ {prior}" for name, prior in model.priors.items() if name not in lots}


def checksum(line: str) -> int:
    return zlib.crc32(line.encode(errors="replace")) >> 1  # PyMC keeps integers in 32 signed bits


def priors_used(idata: Any, posterior: Any, model: Model) -> list[str]:
    """The names of the model's priors under which the draws were made.

    If the draws keep no record, these are taken to be the priors that the user stated.
    """
    lines = prior_lines(model)
    if ATTRIBUTE in posterior.attrs:
        recorded = set(map(checksum, str(posterior.attrs[ATTRIBUTE]).split("\n")))
    else:
        try:
            recorded = set(np.ravel(idata["constant_data"][CHECKSUMS]).tolist())
        except KeyError:
            return [name for name in lines if not model.priors[name].is_default]
    return [name for name, line in lines.items() if checksum(line) in recorded]
