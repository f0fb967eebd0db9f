"""Vines: copulas of many columns, built from those of pairs."""
