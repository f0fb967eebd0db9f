"""The parametric bootstrap."""

from jax import Array

from jaxcop.families.base import Copula
from jaxcop.ranks.ranking import Ranks


def parametric_ranks(key: Array, copula: Copula, like: Ranks) -> Ranks:
    """The ranks of a sample from ``copula``, with the size and the tie pattern of ``like``.

    Sorted places that are tied in the data are tied in the sample (Kojadinovic 2017). That is
    what rounding the margins would do, and it keeps a test's level on tied data.
    """
    return like._replace(place=copula._sample_places(key, like.n))
