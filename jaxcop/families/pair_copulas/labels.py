"""A vine's edges and parameters, by the columns' names."""

from collections.abc import Sequence
from typing import Any

from jaxcop.families.model import as_model
from jaxcop.families.pair_copulas.trees import Join


def edge_labels(vine: Any, columns: Sequence[object]) -> list[str]:
    return [Join(*edge[:3]).label(columns) for edge in vine.edges]


def edge_rows(vine: Any, columns: Sequence[object]) -> list[tuple[str, str, dict[str, str]]]:
    """Each edge's label and family, and a map from its parameters' names to the vine's."""
    models = [as_model(edge.copula) for edge in vine.edges]
    return [
        (label, model.name, {name: f"{name}_{k}" for name in model.parameters})
        for k, (label, model) in enumerate(zip(edge_labels(vine, columns), models, strict=True), 1)
    ]


def parameter_labels(vine: Any, columns: Sequence[object]) -> dict[str, str]:
    return {
        numbered: f"{label}: {family} {name}"
        for label, family, names in edge_rows(vine, columns)
        for name, numbered in names.items()
    }
