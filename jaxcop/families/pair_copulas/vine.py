"""Regular vines."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NoReturn, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.core.checks import brief, check_integer
from jaxcop.core.pytree import static
from jaxcop.families.base import Copula
from jaxcop.families.derived.numbered import Numbered
from jaxcop.families.pair_copulas import conditioning, exchange
from jaxcop.families.pair_copulas.links import Link
from jaxcop.families.pair_copulas.sweep import Sweep, in_blocks
from jaxcop.families.pair_copulas.trees import Join, Joins, Step, check_trees, sampling_steps
from jaxcop.families.protocol import Columns, Margins, Traits
from jaxcop.families.transforms import Transform
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.distributions.orthant import lattice
from jaxcop.numerics.pairs import as_matrix, map_pairs, upper_triangle
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.surrogate import smooth_step, with_slope_of
from jaxcop.ranks import measures

_DRAWS = 2**16
# On the logit scale: narrow beside the spread of one column given another, up to a tau of 0.9
_MEDIAN_BANDWIDTH = 0.04
# The nodes of the integral in the cdf
_NODES, _QUICK_NODES = 4096, 128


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
            "an edge must be two columns, the conditioning columns and a bivariate copula, such "
            f"as (0, 2, (1,), Gumbel(2.0)), not {brief(entry)}"
        )
    first, second, *given = (
        check_integer("a column of an edge", j, 0) for j in (*entry[:2], *entry[2])
    )
    return Edge(first, second, tuple(sorted(given)), entry[3])


# Ranks have no derivative, but draws (n, d) have uniform margins, and so can stand in for them.


def _gamma_surrogate(u: Array, _: None) -> Array:
    n, dim = u.shape
    return as_matrix(map_pairs(lambda pair: measures.gini_terms(u.T[pair], n).mean(), dim, n), dim)


def _beta_surrogate(u: Array, _: None) -> Array:
    """The product rule for E sign(1/2 - U) sign(1/2 - V). Only the moving sign is smoothed."""
    moving = 2 * smooth_step(u, 0.5, _MEDIAN_BANDWIDTH) - 1
    products = matmul(moving.T, jnp.sign(0.5 - u)) / len(u)
    return as_matrix(upper_triangle(products + products.T), u.shape[1])


class Vine(Numbered):
    """A regular vine copula (R-vine), or pair-copula construction.

    Its density is the product over the edges of c_e(F(u_first | given), F(u_second | given)).

    The first tree joins pairs of columns, and each later one joins edges of the tree before, given
    the columns that they share. No pair copula depends on the values of its conditioning columns
    (the simplifying assumption). In a truncated vine, columns are independent beyond the last tree.
    Parameters are numbered by their edges, as ``theta_1``. ``fit(data, "vine")`` finds one.

    Its Rosenblatt transform takes the columns in its ``order``. Its cdf is an integral, and its
    measures of dependence come from 65,536 fixed draws. Draws given some columns are exact if the
    trees can take those first. Else the columns in between come from weighted proposals: by
    rejection if 64 or more draws have the same given values, and else from at least 32 for each
    draw. An estimated error above 0.05 in a probability gets a warning. The gradient of such draws
    is a quadrature, which loses accuracy at extreme given values.

    Args:
        edges: for each, two columns by their number from 0, a tuple of the conditioning columns,
            and a bivariate copula. Every tree that is begun must be complete.
        order: the columns in an order in which the trees can draw them; None is the nearest to
            their own.

    Raises:
        ValueError: if the edges are not a regular vine, or cannot be drawn in that order.

    References:
        Aas, Czado, Frigessi and Bakken (2009); Dissmann, Brechmann, Czado and Kurowicka (2013).

    Examples:
        >>> import jaxcop as jc
        >>> first_tree = [(0, 1, (), jc.Clayton(2.0)), (1, 2, (), jc.Frank(4.0))]
        >>> vine = jc.Vine([*first_tree, (0, 2, (1,), jc.Independence())])
        >>> print(f"{vine.pdf([0.5, 0.5, 0.5]):.3f}")
        1.945
    """

    # Component k is the copula on the edge ``_joins[k]``.
    _joins: Joins = static()
    order: Columns = static()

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
        """Read a vine, with its order, from vinecopulib's JSON.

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

    _is_stepwise = True
    _traits = Traits(direction=0, regular_at_independence=False, costly_cdf=True)

    def _fixed_draws(self) -> Array:
        return self.sample(jax.random.key(0), _DRAWS)

    def kendall_tau(self) -> Array:
        """The matrix of Kendall's tau, with a standard error below 0.003."""
        return measures.kendall_tau(self._fixed_draws(), differentiable=True)

    def spearman_rho(self) -> Array:
        """The matrix of Spearman's rho, with a standard error below 0.004."""
        return measures.spearman_rho(self._fixed_draws(), differentiable=True)

    def gini_gamma(self) -> Array:
        """The matrix of Gini's gamma, with a standard error below 0.004."""
        u = self._fixed_draws()
        return with_slope_of(_gamma_surrogate, measures.gini_gamma(u), u, None)

    def blomqvist_beta(self) -> Array:
        """The matrix of Blomqvist's beta, with a standard error below 0.004."""
        u = self._fixed_draws()
        return with_slope_of(_beta_surrogate, measures.blomqvist_beta(u), u, None)

    @property
    def _first_column(self) -> int:
        return self.order[0]

    @property
    def _steps(self) -> tuple[Step, ...]:
        return sampling_steps(self._joins, self.order)

    def _swept(
        self,
        function: Any,
        points: Array,
        is_quick: bool,
        copies: int = 1,
        is_survival: bool = False,
    ) -> Array:
        """``function(xp, sweep, block)``, with a new sweep for each block of points.

        The survival copula of a vine is the vine of its edges' survival copulas.
        """
        links = [Link.of(copula, points.dtype, is_survival) for copula in self.components]

        def of_block(xp: Any, block: Any) -> Any:
            return function(xp, Sweep(self._joins, links, is_quick), block)

        return in_blocks(of_block, points, links, copies)

    def _logpdf(self, margins: Margins) -> Array:
        def logpdf(xp: Any, sweep: Sweep, u: Any) -> Any:
            for column, values in enumerate(u):
                sweep.put(column, values)
            return sweep.logpdf(range(len(self._joins)))

        return self._swept(logpdf, margins, is_quick=False)

    def _rosenblatt(self, u: Array) -> Array:
        def levels(xp: Any, sweep: Sweep, u: Any) -> Any:
            for column, values in enumerate(u):
                sweep.put(column, values)
            return xp.stack([sweep.level(step) for step in sorted(self._steps)])

        return self._swept(levels, u, is_quick=False)

    def _inverse_rosenblatt(self, w: Array, is_quick: bool = False) -> Array:
        def draws(xp: Any, sweep: Sweep, w: Any) -> Any:
            drawn = {step.column: sweep.draw(step, w[step.column]) for step in self._steps}
            return xp.stack([drawn[j] for j in range(self.dim)])

        return self._swept(draws, w, is_quick)

    def _sample(self, key: Array, rows: Rows) -> Array:
        return self._inverse_rosenblatt(rows.open_uniform(key, self.dim, self._dtype), True)

    # The cdf. Each column in turn is drawn within its bound, whose probability is a factor.

    def _orthant(self, u: Array, size: int, is_survival: bool) -> Array:
        nodes, weights = (array.astype(u.dtype) for array in lattice(size, self.dim - 1))

        def probability(xp: Any, sweep: Sweep, block: Any) -> Any:
            count, total = block.shape[1], 1
            for index, step in enumerate(self._steps):
                sweep.put(step.column, xp.repeat(block[step.column], size))
                factor = sweep.level(step)
                total = total * factor
                if index < len(nodes):
                    sweep.forget(step)
                    sweep.draw(step, xp.tile(nodes[index], count) * factor)
            return xp.sum(xp.reshape(total, (count, size)) * weights[None], axis=1)

        return self._swept(probability, u, is_quick=True, copies=size, is_survival=is_survival)

    def _cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _NODES, is_survival=False)

    def _quick_cdf(self, margins: Margins) -> Array:
        return self._orthant(margins, _QUICK_NODES, is_survival=False)

    def _survival_copula(self, u: Array) -> Array:
        return self._orthant(u, _NODES, is_survival=True)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        """The largest change when the rule is coarser."""
        values = jnp.stack([self._orthant(u, _NODES // k, is_survival) for k in (1, 2, 4, 8)])
        return jnp.max(jnp.abs(values[1:] - values[:1]), axis=0)

    def _select(self, *arguments: Any) -> NoReturn:
        raise ValueError(
            "a vine has no formula for the copula of any two of its columns; use its edges, or "
            "its draws from sample"
        )

    _over_pairs = _select  # type: ignore[assignment]
    _quantiles_given = conditioning.quantiles_given
    _cdf_given = conditioning.cdf_given
