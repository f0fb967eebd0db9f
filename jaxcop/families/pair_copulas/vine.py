"""Regular vines."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import jax
from jax import Array

from jaxcop.core.checks import brief, check_integer
from jaxcop.families.base import Copula
from jaxcop.families.pair_copulas import conditioning, exchange
from jaxcop.families.pair_copulas.formulas import VineFormulas
from jaxcop.families.pair_copulas.trees import Join, check_trees, sampling_steps
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform
from jaxcop.ranks import measures

_DRAWS = 2**16


class Edge(NamedTuple):
    """``copula`` is that of the columns ``first`` and ``second``, given the columns ``given``."""

    first: int
    second: int
    given: tuple[int, ...]
    copula: Copula


def _as_edge(entry: Any) -> Edge:
    is_edge = isinstance(entry, tuple | list) and len(entry) == 4 and isinstance(entry[2], Iterable)
    if not (is_edge and isinstance(entry[3], Copula) and entry[3].dim == 2):
        raise TypeError(
            "an edge must be two columns, those given and a bivariate copula, such as (0, 2, (1,), "
            f"Gumbel(2.0)), not {brief(entry)}"
        )
    first, second, *given = (
        check_integer("a column of an edge", j, 0) for j in (*entry[:2], *entry[2])
    )
    return Edge(first, second, tuple(sorted(given)), entry[3])


class Vine(VineFormulas):
    """c(u) = the product over the edges of c_e(F(u_first | given), F(u_second | given)).

    The first tree joins pairs of columns, and each later one joins edges of the tree before, given
    the columns that they share. No pair copula depends on the values of its given columns (the
    simplifying assumption). In a truncated vine, columns are independent beyond the last tree.
    Parameters are numbered by their edges, as ``theta_1``. ``fit(data, "vine")`` finds one.

    Its Rosenblatt transform takes the columns in its ``order``. Its cdf is an integral, and its
    measures of dependence come from 65,536 fixed draws. Draws given some columns are exact if the
    trees can take those first. Else the columns in between come from weighted proposals: by
    rejection if 64 or more draws have the same given values, and else from 256 for each draw. An
    estimated error above 0.05 in a probability gets a warning.

    Args:
        edges: for each, two columns by their number from 0, a tuple of those that are given, and
            a bivariate copula. Every tree that is begun must be whole.
        order: the columns in an order in which the trees can draw them; None is the nearest to
            their own.

    Raises:
        ValueError: if the edges are no regular vine, or cannot be drawn in that order.

    References:
        Aas, Czado, Frigessi and Bakken (2009); Dissmann, Brechmann, Czado and Kurowicka (2013).

    Examples:
        >>> import jaxcop as jc
        >>> first_tree = [(0, 1, (), jc.Clayton(2.0)), (1, 2, (), jc.Frank(4.0))]
        >>> vine = jc.Vine([*first_tree, (0, 2, (1,), jc.Independence())])
        >>> print(f"{vine.pdf([0.5, 0.5, 0.5]):.3f}")
        1.945
    """

    def __init__(
        self, edges: Iterable[Sequence[Any]], *, order: Sequence[int] | None = None
    ) -> None:
        listed = sorted(map(_as_edge, edges), key=lambda edge: len(edge.given))
        joins = tuple(Join(*edge[:3]) for edge in listed)
        dim = 1 + max((j for join in joins for j in join.columns), default=0)
        if dim < 3:
            raise ValueError("a vine needs at least three columns; for two, use the copula itself")
        check_trees(joins, dim)
        preferred = tuple(range(dim)) if order is None else tuple(map(int, order))
        is_order = sorted(preferred) == list(range(dim))
        nearest = tuple(
            step.column
            for step in sampling_steps(joins, preferred if is_order else tuple(range(dim)))
        )
        if order is not None and nearest != preferred:
            raise ValueError(
                f"these trees cannot draw the columns in the order {preferred}; try {nearest}"
            )
        components = tuple(edge.copula for edge in listed)
        vars(self).update(components=components, _joins=joins, order=nearest, dim=dim)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"Vine(<{len(self._joins)} edges on {self.dim} columns>)"

    @property
    def edges(self) -> tuple[Edge, ...]:
        """Named tuples of ``first``, ``second``, ``given`` and ``copula``, tree by tree."""
        return tuple(Edge(*join, c) for join, c in zip(self._joins, self.components, strict=True))

    @classmethod
    def from_json(cls, text: str) -> "Vine":
        """The vine that vinecopulib has written, with its order.

        Args:
            text: the JSON of ``Vinecop.to_json()``.
        """
        edges, order = exchange.read(text)
        return cls(edges, order=order)

    def to_json(self) -> str:
        """The vine in vinecopulib's format, if that has its families and their values."""
        return exchange.write(self._joins, self.components, self._steps)

    @property
    def _transforms(self) -> dict[str, Transform]:
        return {
            f"{name}_{k}": transform
            for k, component in enumerate(self.components, 1)
            for name, transform in component._transforms.items()
        }

    def _replace(self, **changes: Any) -> Self:
        pairs = zip(self.components, self._by_component(changes), strict=True)
        return super()._replace(components=tuple(c._replace(**values) for c, values in pairs))

    _traits = Traits(direction=0, regular_at_independence=False, costly_cdf=True)

    _quantiles_given = conditioning.quantiles_given
    _cdf_given = conditioning.cdf_given

    def _of_draws(self, measure: Callable[..., Array], **options: Any) -> Array:
        return measure(self.sample(jax.random.key(0), _DRAWS), **options)

    def kendall_tau(self) -> Array:
        """The matrix of Kendall's tau, with a standard error below 0.003."""
        return self._of_draws(measures.kendall_tau, differentiable=True)

    def spearman_rho(self) -> Array:
        """The matrix of Spearman's rho, with a standard error below 0.004."""
        return self._of_draws(measures.spearman_rho, differentiable=True)

    def gini_gamma(self) -> Array:
        """The matrix of Gini's gamma, with a standard error below 0.004."""
        return self._of_draws(measures.gini_gamma)

    def blomqvist_beta(self) -> Array:
        """The matrix of Blomqvist's beta, with a standard error below 0.004."""
        return self._of_draws(measures.blomqvist_beta)
