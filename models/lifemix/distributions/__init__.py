"""A model with every parameter known: its curves, moments and shape."""
