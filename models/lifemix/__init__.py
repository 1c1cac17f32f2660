"""Bayesian mixtures of lifetime distributions under censoring."""
