"""What every layer uses: pytrees, tables, argument checks, types and shared docstring text."""
