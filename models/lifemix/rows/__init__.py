"""The checked table of lifetimes, and the censoring schemes and stress profiles behind its rows."""
