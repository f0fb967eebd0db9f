"""Dependence given covariates, and dependence that varies with them."""
