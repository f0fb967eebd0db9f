"""The names, members, parameters and flags that a program can use."""

import dataclasses
import inspect
import json

import jaxcop as jc
from jaxcop.cli.parser import COMMANDS, parser_for
from tests.support import ROOT, normal_data

PROTOCOLS = {"__call__", "__contains__", "__float__", "__getitem__", "__iter__", "__len__"}


def parameters(function):
    """The name, kind and default of each parameter, in order."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Each public member of a class, with its parameters if it is a method."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else []
    found = {field.name: None for field in fields if not field.name.startswith("_")}
    for name in dir(kind):
        if not name.startswith("_") or name in PROTOCOLS:
            member = getattr(kind, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[name] = parameters(member) if is_method else None
    return found


def python_surface():
    exports = {name: getattr(jc, name) for name in jc.__all__}
    exports |= {f"plot.{name}": getattr(jc.plot, name) for name in jc.plot.__all__}
    found = {}
    for name, export in exports.items():
        is_class = inspect.isclass(export)
        found[name] = None if is_class and issubclass(export, Warning) else parameters(export)
        if is_class:
            found |= {f"{name}.{member}": value for member, value in members(export).items()}
            found |= {f"{name} is a {base}": None for base in public_bases(export, exports)}
    return found | members_of_values()


def members_of_values():
    """What a program reaches through a value, though no export lists it."""
    stored = {
        name: jc.from_dict(json.loads((ROOT / "tests" / "stored" / f"{name}.json").read_text()))
        for name in ("cross-validation-3", "gof-combined-3", "study-1")
    }
    rows = {
        "a row of a CrossValidation": stored["cross-validation-3"].best,
        "a part of a GofResult": stored["gof-combined-3"].parts[0],
        "a row of a StudyTable": stored["study-1"].rows[0],
        "tail dependence": jc.Independence().tail_dependence(),
    }
    joint = jc.Joint(jc.Independence(), normal_data())
    found = {f"{name}: {list(row._fields)}": None for name, row in rows.items()}
    found |= {f"Joint.{name}": None for name in vars(joint) if not name.startswith("_")}
    return found


def public_bases(kind, exports):
    return [name for name, other in exports.items() if other in kind.__mro__[1:]]


def command_surface():
    """Each flag of each command, with its choices, its default, and what it must be given."""
    return {
        f"{command} {flag}": {
            "choices": action.choices and list(action.choices),
            "default": repr(action.default),
            "required": action.required,
            "nargs": action.nargs,
        }
        for command in COMMANDS
        for action in parser_for(command)._actions
        for flag in action.option_strings or [action.dest]
    }
