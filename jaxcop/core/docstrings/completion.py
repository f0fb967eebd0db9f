"""Filling in a public docstring at import, so that ``help`` shows every parameter.

A docstring describes what is special to its function. The rest comes from ``shared``.
``help`` would also print each type alias in full, so the signatures that it shows have no types.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jaxcop.core.docstrings.shared import BORROWS_FROM, PARAMETERS, RAISES, WARNS

_SECTIONS = "Args", "Attributes", "Returns", "Raises", "Warns", "References", "Examples"


def sections_of(docstring: str) -> dict[str, str]:
    """The text under each heading, with what comes before the first under ``""``."""
    pieces = re.split(rf"\n\n({'|'.join(_SECTIONS)}):\n", inspect.cleandoc(docstring))
    return dict(zip(["", *pieces[1::2]], pieces[::2], strict=True))


def described_parameters(docstring: str) -> dict[str, str]:
    """The whole entry of each parameter."""
    entries = re.split(r"\n(?=    \S)", sections_of(docstring).get("Args", ""))
    return {entry.partition(":")[0].strip(" *"): entry for entry in entries if entry}


def parameters_of(subject: Any) -> list[str]:
    if isinstance(subject, type) and issubclass(subject, Warning):
        return []
    return [name for name in inspect.signature(subject).parameters if name not in ("self", "cls")]


def public_methods(kind: type) -> Iterator[Any]:
    """The public methods of a class that jaxcop itself defines, as plain functions."""
    for name in dir(kind):
        if not name.startswith("_"):
            member = inspect.getattr_static(kind, name)
            function = getattr(member, "__func__", member)
            if inspect.isfunction(function) and function.__module__.startswith("jaxcop."):
                yield function


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"{name}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _complete(subject: Any, borrowed: Mapping[str, str]) -> None:
    if subject.__doc__ is None or "Attributes" in (sections := sections_of(subject.__doc__)):
        return
    names, described = parameters_of(subject), described_parameters(subject.__doc__)
    shared = {name: _entry(name, PARAMETERS[name]) for name in PARAMETERS.keys() & names}
    entries = shared | dict(borrowed) | described
    sections["Args"] = "\n".join(entries[name] for name in names if name in entries)
    for heading, table in (("Raises", RAISES), ("Warns", WARNS)):
        usual = [_entry(*line) for needed, line in table.items() if set(needed) <= set(names)]
        special = [sections[heading]] if heading in sections else []
        sections[heading] = "\n".join(special + usual)
    filled = [f"{name}:\n{sections[name]}" for name in _SECTIONS if sections.get(name)]
    subject.__doc__ = "\n\n".join([sections[""], *filled])


def _functions_of(export: Any) -> list[Any]:
    """A function itself, or the constructor and the other methods that ``help`` lists."""
    if not isinstance(export, type):
        return [export]
    bases = [base for base in export.__mro__ if base.__module__.startswith("jaxcop.")]
    listed = [
        getattr(member, "__func__", member)
        for base in bases
        for name, member in vars(base).items()
        if name.startswith("__") or not name.startswith("_")
    ]
    return list(filter(inspect.isfunction, listed))


def _show_without_types(function: Any) -> None:
    """Set the signature that ``help`` shows. ``__annotations__`` keeps the types."""
    signature = inspect.signature(function)
    untyped = [typed.replace(annotation=typed.empty) for typed in signature.parameters.values()]
    function.__signature__ = inspect.Signature(untyped)


def complete_docstrings(module: Mapping[str, Any], names: Sequence[str]) -> None:
    """Complete the docstrings and shorten the signatures of a module's exports and methods."""
    exports = [module[name] for name in names]
    classes = [export for export in exports if isinstance(export, type)]
    methods = {method for kind in classes for method in public_methods(kind)}
    for subject in [*exports, *methods]:
        lender = module.get(BORROWS_FROM.get(subject.__qualname__, ""))
        _complete(subject, described_parameters(lender.__doc__ or "") if lender else {})
    for function in {function for export in exports for function in _functions_of(export)}:
        _show_without_types(function)
