"""The rules of docs/architecture.md."""

import ast
import collections
import graphlib
import re

import jaxcop as jc
from jaxcop.families.formulas import Formulas
from jaxcop.families.protocol import PROTOCOL
from tests.support import ROOT

# The table of layers in the manual is the one that is enforced.
PAGE = (ROOT / "docs" / "architecture.md").read_text()
LAYERS = re.findall(r"^\| `(\w+)` \|", PAGE, re.MULTILINE)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "jaxcop").glob("*/**/*.py")
}


def layer_of(module):
    return LAYERS.index(module.split(".")[1])


def own_imports(tree):
    """Every import of a part of jaxcop, also inside a function or for the type checker."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            found |= {node.module} | MODULES.keys() & {
                f"{node.module}.{a.name}" for a in node.names
            }
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return {name for name in found if name.split(".")[0] == "jaxcop"}


def is_public_function(tree):
    decorators = [x for node in tree.body for x in getattr(node, "decorator_list", [])]
    return any(ast.unparse(decorator).startswith("Support(") for decorator in decorators)


def test_a_layer_imports_only_from_those_before_it():
    assert "jaxcop.goodness_of_fit.statistics.l2" in MODULES
    assert {layer_of(module) for module in MODULES} == set(range(len(LAYERS)))
    for module, tree in MODULES.items():
        imports = own_imports(tree)
        if is_public_function(tree):  # it takes any kind of model
            imports -= {"jaxcop.models.base", "jaxcop.models.choice", "jaxcop.vines.search"}
        assert all(layer_of(other) <= layer_of(module) for other in imports), module


def test_no_folder_has_more_than_twenty_files():
    sizes = collections.Counter(module.rpartition(".")[0] for module in MODULES)
    assert max(sizes.values()) <= 20, sizes.most_common(1)


def test_the_tests_mirror_the_package():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders - set(LAYERS) == {"crossing", "pure", "release"}


def test_there_is_no_import_circle():
    graph = {module: own_imports(tree) for module, tree in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(MODULES)


def test_higher_layers_keep_to_the_family_protocol():
    families = [each for each in vars(jc).values() if isinstance(each, type)]
    members = {name for each in families if issubclass(each, Formulas) for name in dir(each)}
    hidden = {name for name in members if re.match("_[a-z]", name)} - set(PROTOCOL)
    assert set(PROTOCOL) <= set(dir(Formulas))
    assert {"_transforms", "_conditional_quantile"} <= hidden
    for module, tree in MODULES.items():
        if layer_of(module) <= LAYERS.index("families"):
            continue
        attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        used = {node.attr for node in attributes if ast.unparse(node.value) != "self"}
        assert not used & hidden, module


def test_the_files_that_the_page_names_exist():
    named = re.findall(r"`([\w/]+\.py)`", PAGE)
    assert named
    for name in named:
        assert (ROOT / "jaxcop" / name).exists() or (ROOT / name).exists(), name
