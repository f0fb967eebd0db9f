"""Ranks, ties, dominance sums and sample measures of dependence."""
