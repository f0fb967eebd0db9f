"""Choosing a vine, fitting it tree by tree, and the influence function of that fit."""
