"""The front door: checks raw data, runs the pure layer in float64, returns results."""
