"""Plain-text layout for results."""

from collections.abc import Sequence


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text; ``align`` has a ``<`` or a ``>`` for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in (header, *rows)
    )


def format_pvalue(pvalue: float, n_resamples: int) -> str:
    """A p-value; as a bound if no replicate reached the statistic."""
    if pvalue * (n_resamples + 1) < 1.5:
        return f"<= {pvalue:.3g}"
    return f"{pvalue:.3f}" if pvalue >= 0.01 else f"{pvalue:.2g}"
