"""Maxima of the likelihood, for one data set or for many, and the intervals around them."""
