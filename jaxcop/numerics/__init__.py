"""Numerical tools that JAX lacks."""
