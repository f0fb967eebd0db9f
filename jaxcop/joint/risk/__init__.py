"""The upper tail of a loss."""
