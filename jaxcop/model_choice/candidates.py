"""The lists of families that are compared."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxcop.families.base import Copula
from jaxcop.models.choice import as_dependence_model
from jaxcop.vines.search import VineSearch

DEFAULT_FAMILIES = ("clayton", "gumbel", "frank", "plackett", "gaussian", "t4")
_WIDE_FAMILIES = ("clayton", "gumbel", "frank", "joe", "gaussian", "t4")
_FOR_POSITIVE_DEPENDENCE = ("clayton180", "gumbel180")
_FOR_NEGATIVE_DEPENDENCE = ("clayton90", "clayton270", "gumbel90", "gumbel270")


def default_families(dim: int, rhos: Sequence[float]) -> list[str]:
    """The families for data in which these values of Spearman's rho occur."""
    if dim > 2:
        return list(_WIDE_FAMILIES)
    families: list[str] = list(DEFAULT_FAMILIES)
    if max(rhos) >= 0:
        families += _FOR_POSITIVE_DEPENDENCE
    if min(rhos) < 0:
        families += _FOR_NEGATIVE_DEPENDENCE
    return families


def wider_families(dim: int, rho: float) -> list[str]:
    """The default families, and some of several parameters that suit the sign of the dependence."""
    if dim > 2:
        further = ["clayton180", "gumbel180", "bb1", "clayton+gumbel"]
    elif rho >= 0:
        further = ["bb1", "khoudraji-gumbel", "clayton+gumbel"]
    else:
        further = ["bb1-90", "khoudraji-gumbel90", "clayton90+gumbel90"]
    return [*default_families(dim, [rho]), "t", *further]


def listed_families(families: Any) -> list[Any]:
    if isinstance(families, Mapping):
        raise TypeError("families must be a list of names, classes or copulas, not a dict")
    listed: list[Any] = (
        [families] if isinstance(families, str | type | Copula | VineSearch) else list(families)
    )
    names = [as_dependence_model(family).name for family in listed]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"families must list at least one family, and each only once, but it has {names}"
        )
    return listed
