"""Marginal distributions, in NumPy and SciPy."""
