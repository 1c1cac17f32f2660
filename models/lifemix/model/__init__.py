"""An immutable specification, its priors, and the one likelihood."""
