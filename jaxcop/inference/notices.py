"""Warnings that point at the user's own line."""

import inspect
import warnings

_COMPARISONS_A_SECOND = 2e9


class JaxcopWarning(UserWarning):
    """A result that is usable but needs care, such as a fit on the boundary of its family.

    Examples:
        >>> import warnings, jaxcop as jc
        >>> with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        ...     jc.fit([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]], "gumbel", "itau").at_boundary
        True
    """


def warn(message: str) -> None:
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("jaxcop."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, JaxcopWarning, stacklevel=level)


def warn_if_long(n: int, dim: int, resamples: int) -> None:
    """Say what it will cost to compare all pairs of rows in so many resamples, if that is much."""
    comparisons = n * n * dim * resamples
    if comparisons > 60 * _COMPARISONS_A_SECOND:
        warn(
            f"this method takes time in proportion to n^2: {comparisons:.1g} comparisons, or "
            f"roughly {comparisons / _COMPARISONS_A_SECOND / 60:,.0f} minutes on two cores; lower "
            "n_resamples, or take a sample of the rows"
        )
