"""A copula with margins, in the data's units."""
