"""The ``jaxcop`` command."""
