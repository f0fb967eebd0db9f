"""Errors for options that other libraries spell in other ways."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")
_SPELLINGS = {
    **dict.fromkeys(("seed", "random_state", "key"), "rng"),
    **dict.fromkeys(("N", "B", "n_boot", "n_rep", "nsim"), "n_resamples"),
    **dict.fromkeys(("level", "conf_level"), "confidence_level"),
    "sample_weight": "weights",
    "groups": "clusters",
}


def naming_its_options(function: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
    """Wrap a function so that an unknown keyword raises an error that suggests the right one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Answer:
        for name in options.keys() - known:
            close = difflib.get_close_matches(_SPELLINGS.get(name, name), known, 1, 0.75)
            remedy = f"write {close[0]}" if close else f"choose from {', '.join(known)}"
            name_of_call = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]
            raise TypeError(f"{name_of_call} has no option {name!r}; {remedy}")
        return function(*arguments, **options)

    return checked
