"""``help`` is enough for every public name."""

import inspect
import pydoc
import re
import typing

import pytest

import jaxcop as jc
from jaxcop.core.docstrings.completion import (
    described_parameters,
    parameters_of,
    public_methods,
    sections_of,
)
from jaxcop.core.docstrings.shared import PARAMETERS

LIBRARY = {name: getattr(jc, name) for name in jc.__all__}
PICTURES = {f"plot.{name}": getattr(jc.plot, name) for name in jc.plot.__all__}
EXPORTS = LIBRARY | PICTURES
METHODS = {
    method.__qualname__: method
    for kind in LIBRARY.values()
    if isinstance(kind, type)
    for method in public_methods(kind)
}
RESULTS = {name for name, each in LIBRARY.items() if "Attributes" in sections_of(each.__doc__)}
NO_STATISTICS = {"Coverage", "JaxcopWarning", "Sample", "from_dict", *RESULTS, *PICTURES}
NEVER_RAISE = {
    "Coverage",
    "JaxcopWarning",
    "load_engel",
    "load_seattle",
    "Copula",
    "Archimedean",
    "Bivariate",
}


@pytest.mark.parametrize("name", sorted(EXPORTS | METHODS))
def test_every_parameter_is_described_in_place(name):
    subject = (EXPORTS | METHODS)[name]
    text = subject.__doc__
    assert not re.search(r"\bas\s+for\s+``", text)
    if name in RESULTS:
        fields = [name for name in inspect.get_annotations(subject) if name[0] != "_"]
        assert not [field for field in fields if not re.search(rf"\b{field}[:,]", text)]
    else:
        assert list(described_parameters(text)) == parameters_of(subject)


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_has_its_sections(name):
    needed = {
        "Examples": True,
        "Returns": inspect.isfunction(EXPORTS[name]),
        "Raises": name not in NEVER_RAISE | RESULTS,
        "Warns": name not in RESULTS | {"Sample"} and "nan_policy" in parameters_of(EXPORTS[name]),
        "References": name not in NO_STATISTICS,
    }
    present = sections_of(EXPORTS[name].__doc__)
    assert not [heading for heading in needed if needed[heading] and heading not in present]


def test_no_shared_text_is_unused():
    shown = " ".join(" ".join(each.__doc__ for each in (EXPORTS | METHODS).values()).split())
    assert not [name for name, text in PARAMETERS.items() if text[:25] not in shown]


@pytest.mark.parametrize("name", EXPORTS)
def test_help_shows_no_expanded_types(name):
    lines = pydoc.plain(pydoc.render_doc(EXPORTS[name])).splitlines()
    assert not [line[:80] for line in lines if len(line) > 500 or "numpy._typing" in line]


def test_a_signature_keeps_its_defaults_and_a_function_its_types():
    # From Python 3.13 on, help gives each parameter a line.
    shown = "".join(pydoc.plain(pydoc.render_doc(jc.gof_test)).split())
    assert "gof_test(data,family,method='auto',*," in shown
    assert typing.get_type_hints(jc.gof_test)["return"] is jc.GofResult
