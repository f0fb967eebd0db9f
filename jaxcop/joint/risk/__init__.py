"""The value at risk and the expected shortfall."""
