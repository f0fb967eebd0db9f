"""Frozen dataclasses that are JAX pytrees."""

import copy
import dataclasses
from collections.abc import Iterable
from typing import Any, Self, dataclass_transform

import jax


def static(**options: Any) -> Any:
    """Declare a field that belongs to a pytree's structure, not to its leaves."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(
    frozen_default=True, eq_default=False, field_specifiers=(static, dataclasses.field)
)
class Pytree:
    """Base class that makes each subclass a frozen dataclass and a pytree."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        has_repr = cls.__repr__ is not object.__repr__
        as_dataclass: Any = dataclasses.dataclass(frozen=True, eq=False, repr=not has_repr)(cls)
        fields = dataclasses.fields(as_dataclass)
        structure = [field.name for field in fields if field.metadata.get("static")]
        children = [field.name for field in fields if field.name not in structure]

        def flatten(node: Pytree) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
            keyed = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in children]
            return keyed, tuple(getattr(node, name) for name in structure)

        def unflatten(constants: Iterable[Any], values: Iterable[Any]) -> Pytree:
            # No validation here: JAX also fills a tree with gradients and placeholders.
            node = object.__new__(cls)
            vars(node).update(zip(structure + children, [*constants, *values], strict=True))
            return node

        jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)

    def _replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, without validation."""
        node = copy.copy(self)
        vars(node).update(changes)
        return node
