"""Tests of a family's goodness of fit. ``pipeline`` has the steps of one."""
