"""Choosing a vine, fitting it tree by tree, and the errors of that."""
