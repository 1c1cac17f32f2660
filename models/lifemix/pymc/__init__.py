"""Models, distributions and likelihoods for PyMC, and sampling by it."""
