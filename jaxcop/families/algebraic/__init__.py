"""Bivariate families whose cdf is an algebraic function of its arguments."""
