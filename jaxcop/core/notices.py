"""Warnings that point at the user's own line, and advice that suits Python or the command."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator

# A context manager used as a decorator adds a frame of contextlib, which is skipped too.
_OURS = "jaxcop.", "contextlib"
# Not local to a thread, since worker threads make messages too.
_in_command = False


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


def advice(python: str, command: str) -> str:
    """A remedy in the words for whoever will read it: a caller in Python, or the command's user.

    A keyword such as ``method="parametric"`` needs none, since the command prints it as its flag.
    """
    return command if _in_command else python


@contextlib.contextmanager
def advising_the_command() -> Iterator[None]:
    global _in_command
    _in_command = True
    try:
        yield
    finally:
        _in_command = False
