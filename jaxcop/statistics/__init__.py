"""Distances, and pure tests: a statistic joined to a resampling scheme."""
