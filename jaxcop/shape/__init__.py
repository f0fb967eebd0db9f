"""Tests that fit no family: symmetry, independence, and equality of two samples."""
