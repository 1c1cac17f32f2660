"""What other samplers record of each draw, under the names that a fit keeps."""

from typing import Any

import numpy as np

# ArviZ's name, and then any others that PyMC's samplers, nutpie and NumPyro use.
_NAMES = (
    ("diverging",),
    ("energy",),
    ("lp", "logp"),
    ("tree_depth", "depth"),
    ("n_steps",),
    ("step_size",),
    ("acceptance_rate", "mean_tree_accept", "accepted"),
)


def sample_statistics(idata: Any) -> dict[str, Any]:
    """Arrays of (chain, draw). Those of several steps in one draw are merged."""
    try:
        recorded = idata["sample_stats"]
    except KeyError:
        return {}
    found = {}
    for names in _NAMES:
        name = next((name for name in names if name in recorded), None)
        if name and {"chain", "draw"} <= set(getattr(recorded[name], "dims", ())):
            values = recorded[name].transpose("chain", "draw", ...).values
            values = values.reshape(*values.shape[:2], -1)
            found[names[0]] = (np.any if name == "diverging" else np.mean)(values, axis=-1)
    return found
