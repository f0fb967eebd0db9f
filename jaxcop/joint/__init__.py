"""Joint distributions: margins, return periods and risk."""
