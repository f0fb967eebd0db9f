"""The methods of estimation. A new one is a file here, listed in ``registry``."""
