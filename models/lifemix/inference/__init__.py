"""The estimation methods, one module each. Each turns a model and data into an `Inference`.

These terms recur throughout the package.

A `Target` is the compiled log posterior. Its points (`u` or `points`) are in unconstrained
coordinates, mostly logs and log odds, and `theta` is the same point on the original scale. A sample
is one of the simulated data sets of a study or a bootstrap, and not a posterior draw. Array shapes
are written as the names of their axes, such as (chain, draw, parameter).

A climb is one local maximisation from one start. An edge is an end of a family's support that moves
with the parameters, such as a threshold. To tilt a density is to multiply it by exp(s X).
"""
