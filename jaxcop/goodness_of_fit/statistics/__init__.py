"""Goodness-of-fit statistics. A new one is a file here, listed in ``registry``."""
