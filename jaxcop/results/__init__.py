"""Results, which print and store themselves."""
