"""Plain-text layout for results."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence

# A table's header, its formatted rows, and a "<" or a ">" to align each column
PrintedTable = tuple[Sequence[str], Sequence[Sequence[str]], str]

MOST_ROWS_SHOWN = 20
_WIDTH = 100
METHOD_NAMES = {
    "multiplier": "multipliers",
    "parametric": "parametric bootstrap",
    "beta": "beta bootstrap",
    "block": "block bootstrap",
    "asymptotic": "asymptotic distribution",
}


def those_that_hold(texts: Mapping[str, object]) -> list[str]:
    """The texts whose conditions are true."""
    return [text for text, condition in texts.items() if condition]


def describe_method(method: str, lags: int | None, n_resamples: int, seed: int | None) -> str:
    """The method and its settings, in one line."""
    details = {
        f"time series with {lags} lags": lags is not None,
        f"{n_resamples} resamples": n_resamples > 0,
        f"seed {seed}": seed is not None,
    }
    return ", ".join([METHOD_NAMES.get(method, method), *those_that_hold(details)])


def describe_wide_ties(fit_method: str) -> str:
    if fit_method == "censored":
        return "the data have wide ties, and the fit treats them as interval-censored"
    return f"the data have wide ties, which bias a fit by {fit_method}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Columns of text; ``align`` has a ``<`` or a ``>`` for each."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in (header, *rows)
    )


def folded_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table of numbers. Columns that do not fit continue below, beside the first one again."""
    widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
    count = max(sum(end - 2 <= _WIDTH for end in itertools.accumulate(widths)), 2)
    text = table(header[:count], [row[:count] for row in rows], ">" * count)
    rest = [[row[0], *row[count:]] for row in (header, *rows)]
    return text if count == len(header) else f"{text}\n{folded_table(rest[0], rest[1:])}"


def wrapped(text: str) -> str:
    return "\n".join(textwrap.fill(line, _WIDTH) for line in text.splitlines())


def count_of(number: float, unit: str) -> str:
    return f"{number:g} {unit}" + "s" * (number != 1)


def format_number(value: float, digits: int) -> str:
    """A number to so many significant digits, but one such as 11510 without an exponent."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def format_pvalue(pvalue: float, n_resamples: int) -> str:
    """A p-value; as a bound if no replicate reached the statistic."""
    if n_resamples and pvalue * (n_resamples + 1) < 1.5:
        return f"<= {pvalue:.3g}"
    return f"{pvalue:.3f}" if pvalue >= 0.01 else f"{pvalue:.2g}"
