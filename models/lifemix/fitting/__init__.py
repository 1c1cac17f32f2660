"""The steps of a fit, from a model and data to a checked result."""
