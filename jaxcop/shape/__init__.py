"""Tests that fit no family, such as those of symmetry, independence and equal copulas."""
