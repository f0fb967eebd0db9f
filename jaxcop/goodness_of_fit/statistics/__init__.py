"""The statistics of fit. A new one is a file here, listed in ``registry``."""
