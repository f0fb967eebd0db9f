import ast
import operator
import re

import jaxcop as jc
from tests.support import ROOT, output_of, start_python

LAYERS = [
    "numerics",
    "ranks",
    "families",
    "estimators",
    "fitting",
    "resampling",
    "statistics",
    "inference",
    "plot",
    "cli",
]


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_a_layer_imports_only_from_those_before_it():
    paths = list((ROOT / "jaxcop").glob("*/*.py"))
    assert paths
    for path in paths:
        allowed = [["jaxcop", layer] for layer in LAYERS[: LAYERS.index(path.parent.name) + 1]]
        for module in imported_modules(path):
            assert not module.startswith("jaxcop") or module.split(".")[:2] in allowed, (
                path,
                module,
            )


def test_every_export_is_documented():
    listed = re.findall(r"^::: jaxcop\.(.+)", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted([*jc.__all__, *(f"plot.{name}" for name in jc.plot.__all__)])
    for name in listed:
        assert operator.attrgetter(name)(jc).__doc__, name


def test_jaxcop_leaves_jax_in_float32_and_imports_nothing_heavy():
    script = """
import sys, jax
before = dict(jax.config.values)
import jaxcop as jc
theta = jc.fit([[1, 5], [2, 3], [3, 4], [4, 1], [5, 2]], "frank", "itau").params["theta"]
assert dict(jax.config.values) == before
assert not {"scipy.stats", "pandas", "polars", "matplotlib"} & set(sys.modules)
print(f"{theta:.9f}", jc.Frank(2.0).cdf([0.5, 0.5]).dtype)
"""
    assert output_of(start_python("-c", script)).split() == ["-7.929642287", "float32"]
