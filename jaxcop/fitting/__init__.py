"""Estimators of a family's parameters, and their influence functions."""
