"""Choosing among families: comparisons, cross-validation, distances and diagnostics."""
