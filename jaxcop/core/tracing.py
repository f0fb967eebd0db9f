"""Helpers for values that may be concrete or traced."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.typing import DTypeLike

from jaxcop.core.internals import is_inside_jit, is_tracer
from jaxcop.core.types import PyTree, Tree

_PURE_FORMS = {
    "fit": "estimate",
    "gof_test": "gof",
    "confidence_interval": "interval",
    "symmetry_test": "symmetry",
    "value_at_risk": "a copula's sample",
} | {
    f"{name}_test": f"pure_test({name!r})"
    for name in ("independence", "pqd", "extreme_value", "change_point", "serial_independence")
}


def is_traced(*trees: PyTree) -> bool:
    """Whether any leaf is being traced by ``jit``, ``vmap`` or ``grad``."""
    return any(map(is_tracer, jax.tree.leaves(trees)))


def is_tracing(*trees: PyTree) -> bool:
    """``is_traced``, or whether an enclosing ``jit`` would trace what is computed from them."""
    return is_traced(trees) or is_inside_jit()


def is_call_traced(arguments: Iterable[Any]) -> bool:
    """``is_tracing`` for a user's arguments. JAX cannot sort a table's mixed labels."""
    return is_tracing([list(x.values()) if isinstance(x, Mapping) else x for x in arguments])


def refuse_tracing(function: str, arguments: Iterable[Any]) -> None:
    """Refuse a high-level call that JAX is tracing, and name the pure function to use instead."""
    if is_call_traced(arguments):
        pure = _PURE_FORMS.get(function, "a copula's methods, estimate, gof or resample")
        raise TypeError(
            f"{function} needs concrete data and options, and cannot run under jit; call it "
            f"outside jit, vmap and grad, or there use {pure}"
        )


def is_placed(*trees: PyTree) -> bool:
    """Whether any leaf is a concrete array on an accelerator, or on a device the user chose."""

    def placed(leaf: object) -> bool:
        if not isinstance(leaf, Array) or is_traced(leaf):
            return False
        device, *others = leaf.devices()
        is_chosen = leaf.committed and jax.devices() != [device]
        return not others and (device.platform != "cpu" or is_chosen)

    return any(map(placed, jax.tree.leaves(trees)))


def is_constant(tangent: object) -> bool:
    """Whether a custom derivative rule may skip this tangent."""
    return isinstance(tangent, SymbolicZero)


def as_array(values: object) -> Any:
    """A NumPy array of concrete values, in their own precision; a JAX array of traced ones."""
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise ValueError("the array has masked values, which are missing; drop them or their rows")
    nested = isinstance(values, list | tuple | Array)
    return jnp.asarray(values) if nested and is_traced(values) else np.asarray(values)


def as_input(values: Any) -> Any:
    """``as_array`` for a user's data, which stay on their device."""
    return values if isinstance(values, Array) and is_placed(values) else as_array(values)


def holds_nan(values: Any) -> bool:
    """Whether a concrete array has a NaN. Only the answer leaves the device."""
    return not is_traced(values) and bool(library_for(values).isnan(values).any())


def floating_type(*values: Any) -> np.dtype:
    """The type, float32 at least, in which to compute with these arrays or types."""
    with jax.numpy_dtype_promotion("standard"):
        return jnp.promote_types(jnp.result_type(float, *values), jnp.float32)


def promote(tree: Tree) -> Tree:
    """Cast every leaf to the floating type that the leaves have in common."""
    dtype = floating_type(*jax.tree.leaves(tree))
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), tree)


def library_for(*trees: PyTree) -> ModuleType:
    """``jax.numpy`` for traced or placed values; otherwise NumPy, which compiles nothing."""
    return jnp if is_traced(trees) or is_placed(trees) else np


def is_numpy(*trees: PyTree) -> bool:
    """Whether no leaf is a JAX array, traced or not."""
    leaves = jax.tree_util.tree_leaves(trees)
    return all(type(leaf) is np.ndarray or not isinstance(leaf, Array) for leaf in leaves)


def namespace_of(*trees: PyTree) -> ModuleType:
    """``jax.numpy`` if any leaf is a JAX array, even a concrete one; otherwise NumPy."""
    return np if is_numpy(*trees) else jnp


def cast(tree: Tree, dtype: DTypeLike) -> Tree:
    """Give every leaf one type, whatever it had, so that one compiled program serves."""
    return jax.tree.map(lambda leaf: library_for(leaf).asarray(leaf, dtype), tree)
