"""Confidence intervals: a target joined to a way of making its replicates."""
