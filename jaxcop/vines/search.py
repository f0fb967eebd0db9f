"""Choosing and fitting a vine, tree by tree."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxcop.core.checks import check_choice, check_integer
from jaxcop.core.notices import advice
from jaxcop.execution.memory_check import check_memory
from jaxcop.execution.progress import progress_bar
from jaxcop.execution.threads import in_parallel
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.model import Family, Model, as_model
from jaxcop.families.pair_copulas.trees import Conditional, Forest, Join, next_joins
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import effective_size
from jaxcop.vines.edges import Candidate, EdgeFit, edge_terms, fit_cells, fit_points, taus_of

CriterionName = Literal["bic", "aic"]

_FAMILIES = ("independence", "gaussian", "t", "clayton", "gumbel", "frank", "joe", "bb1")
# Conditional cdfs keep this far from 0 and 1, so that one outlier cannot decide the next tree.
_MARGIN = 1e-10
# For each row: the inputs, the influence and the moments, and their copies
_BYTES_PER_EDGE = 160


@dataclasses.dataclass(frozen=True)
class VineSearch:
    """Options for selecting a vine's structure and families by Dissmann's algorithm.

    Pass it in place of the name ``"vine"``. Each tree is the spanning tree with the largest sum of
    |tau|. Each edge takes the family with the least -2 log-likelihood + k log n, for k parameters,
    or with 2 k for ``"aic"``.

    Args:
        families: bivariate names, classes or copulas. One whose dependence has one sign, and
            Clayton's, is tried in the two rotations that suit an edge. None takes independence,
            Gaussian, t, Clayton, Gumbel, Frank, Joe and BB1.
        depth: the number of trees of a truncated vine; None fits all.
        criterion: ``"bic"`` or ``"aic"``.

    Raises:
        ValueError: if a family is unknown or not bivariate, or ``depth`` is below 1.

    References:
        Dissmann, Brechmann, Czado and Kurowicka (2013); for the standard errors, Haff (2013).

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Gaussian(0.7, dim=3, structure="ar1").sample(jax.random.key(0), 200)
        >>> vine = jc.fit(data, jc.VineSearch(["gaussian"], depth=1)).copula
        >>> [edge[:2] for edge in vine.edges]
        [(0, 1), (1, 2)]
    """

    families: Iterable[Family] | None = None
    depth: int | None = None
    criterion: CriterionName = "bic"

    def __post_init__(self) -> None:
        check_choice("criterion", self.criterion, CriterionName)
        if self.depth is not None:
            check_integer("depth", self.depth)
        if (families := self.families) is not None:
            is_list = isinstance(families, Iterable) and not isinstance(families, str)
            vars(self)["families"] = tuple(families) if is_list else (families,)
        if not self._candidates():
            raise ValueError("families must list at least one family, or be None")

    def _candidates(self) -> list[Candidate]:
        families = _FAMILIES if self.families is None else self.families
        return [Candidate.of(as_model(family).in_dim(2)) for family in families]


class FittedEdge(NamedTuple):
    """An edge with its fit, and the conditional cdfs (2, rows) that it joins."""

    join: Join
    fit: EdgeFit
    inputs: np.ndarray


class VineRows(NamedTuple):
    """Padded points (d, rows) with their weights; and ``tied`` ranks, if ties are intervals."""

    u: np.ndarray
    weights: np.ndarray
    tied: Ranks | None = None


def _rotations(candidate: Candidate, tau: float) -> list[Candidate]:
    """The rotations of a candidate that suit the sign of tau."""
    start = candidate.model.start
    if candidate.angle or not (start._traits.sign > 0 or isinstance(start, Clayton)):
        return [candidate.for_tau(tau)]
    return [candidate._replace(angle=angle) for angle in ((0, 180) if tau >= 0 else (90, 270))]


class _Trees:
    """The trees so far, and the conditional cdfs that the last of them gives."""

    def __init__(self, rows: VineRows) -> None:
        self.rows = rows
        self.edges: list[FittedEdge] = []
        self._cdfs: dict[Conditional, np.ndarray] = {
            (j, frozenset()): values for j, values in enumerate(rows.u)
        }

    def inputs(self, join: Join) -> np.ndarray:
        return np.clip([self._cdfs[key] for key in join.inputs], _MARGIN, 1 - _MARGIN)

    def add(
        self, joins: Sequence[Join], options: Sequence[list[Candidate]], penalty: float
    ) -> None:
        """Fit each edge's options, and keep the best, with a ``penalty`` for each parameter."""
        inputs = list(map(self.inputs, joins))
        tasks = [(candidate, k) for k, listed in enumerate(options) for candidate in listed]
        if self.rows.tied is not None and not self.edges:
            fits = iter(fit_cells([(x, joins[k][:2]) for x, k in tasks], self.rows.tied))
        else:
            fits = iter(fit_points([(x, inputs[k]) for x, k in tasks], self.rows.weights))

        def criterion(fit: EdgeFit) -> float:
            return np.nan_to_num(fit.loglik, nan=-np.inf) - penalty * fit.candidate.model.size

        best = [max([next(fits) for _ in listed], key=criterion) for listed in options]
        tree = list(map(FittedEdge, joins, best, inputs))

        def outputs(edge: FittedEdge) -> list[tuple[Conditional, np.ndarray]]:
            fitted = edge.fit.candidate
            values = edge_terms(fitted, fitted.model.coordinates(), edge.inputs)[:2]
            return list(zip(edge.join.outputs, values, strict=True))

        self._cdfs = dict(itertools.chain(*in_parallel(outputs, tree)))
        self.edges += tree


def _searched(
    search: VineSearch, rows: VineRows, advance: Callable[[int], object]
) -> list[FittedEdge]:
    dim, candidates, trees = len(rows.u), search._candidates(), _Trees(rows)
    effective_n = effective_size(rows.weights)
    penalty = (math.log(effective_n) / 2 if search.criterion == "bic" else 1) / effective_n
    allowed = [Join(*pair, ()) for pair in itertools.combinations(range(dim), 2)]
    for _ in range(min(search.depth or dim, dim - 1)):
        taus, forest = taus_of(list(map(trees.inputs, allowed)), rows.weights), Forest()
        by_strength = np.argsort(-np.abs(taus), kind="stable")
        chosen = sorted((allowed[k], taus[k]) for k in by_strength if forest.connects(allowed[k]))
        joins = [join for join, _ in chosen]
        options = [[x for base in candidates for x in _rotations(base, tau)] for _, tau in chosen]
        trees.add(joins, options, penalty)
        allowed = list(next_joins(joins))
        advance(len(joins))
    return trees.edges


def _refitted(model: Model, rows: VineRows) -> list[FittedEdge]:
    vine: Any = model.start
    trees, free = _Trees(rows), set(model.free)
    numbered = enumerate(vine.edges, 1)
    for _, tree in itertools.groupby(numbered, lambda pair: len(pair[1].given)):
        joins, options = [], []
        for k, edge in tree:
            names = tuple(x for x in as_model(edge.copula).parameters if f"{x}_{k}" in free)
            joins.append(Join(*edge[:3]))
            options.append([Candidate.of(Model(edge.copula, names))])
        trees.add(joins, options, 0)
    return trees.edges


def fit_edges(model: VineSearch | Model, rows: VineRows) -> list[FittedEdge]:
    if len(rows.u) < 3:
        raise ValueError("a vine needs at least three columns; for two, choose a family by compare")
    if not isinstance(model, VineSearch):
        return _refitted(model.in_dim(len(rows.u)), rows)
    dim, capacity = rows.u.shape
    edges = sum(range(dim - 1, 0, -1)[: model.depth])
    # The first tree is chosen from all pairs.
    needed = capacity * (_BYTES_PER_EDGE * edges + 8 * dim**2)
    remedy = advice("pass fewer columns, or VineSearch(depth=3)", "pass fewer columns")
    check_memory(needed, f"a vine of {edges:,} edges", remedy)
    with progress_bar(edges, "edges", is_hidden=True) as advance:
        return _searched(model, rows, advance)


def model_of(edges: Sequence[FittedEdge], order: Sequence[int] | None = None) -> Model:
    vine = Vine([(*edge.join, edge.fit.candidate.copula) for edge in edges], order=order)
    free = [f"{name}_{k}" for k, x in enumerate(edges, 1) for name in x.fit.candidate.model.free]
    return Model(vine, tuple(free))
