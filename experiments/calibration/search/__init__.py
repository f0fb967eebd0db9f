"""A random search for scenarios in which a default procedure is wrong without a warning."""
