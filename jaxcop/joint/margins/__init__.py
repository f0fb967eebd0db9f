"""The distribution of one column. All is in NumPy and SciPy."""
