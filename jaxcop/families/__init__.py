"""Parametric copula families."""
