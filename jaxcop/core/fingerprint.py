"""A few numbers by which a stored file recognises a user's function."""

from typing import Any

import numpy as np

from jaxcop.core.types import ArrayLike


def fingerprint(values: ArrayLike) -> dict[str, float]:
    flat = np.asarray(values, float).ravel()
    return {"size": flat.size, "probe": float(np.sum(flat * np.cos(np.arange(flat.size))))}


def is_fingerprint(description: dict[str, Any]) -> bool:
    return description.keys() == fingerprint(np.zeros(1)).keys()


def probe_points(n: int, dim: int) -> np.ndarray:
    """Any fixed points serve; these have distinct, dependent ranks and need no generator."""
    rows = np.arange(n)[:, None]
    noisy = rows + n / 2 * np.sin((rows + 1) ** 2 * np.arange(1.0, dim + 1))
    return (np.argsort(np.argsort(noisy, axis=0), axis=0) + 1) / (n + 1)
