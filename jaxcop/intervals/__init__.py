"""Confidence intervals. Each joins a ``Target`` to a resampling method."""
