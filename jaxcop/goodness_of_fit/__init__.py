"""Goodness-of-fit tests. ``procedure`` fits the family and calibrates the statistic."""
