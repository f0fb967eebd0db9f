"""Warnings that point at the user's own line."""

import inspect
import warnings

# A context manager used as a decorator adds a frame of contextlib, which is skipped too.
_OURS = "jaxcop.", "contextlib"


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
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, JaxcopWarning, stacklevel=level)
