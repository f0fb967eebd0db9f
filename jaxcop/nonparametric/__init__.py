"""Nonparametric estimators of the copula."""
