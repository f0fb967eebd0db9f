"""Each row's influence on a vine that was fitted tree by tree (Haff 2013).

An edge's inputs depend on the ranks and on the parameters before it. Their slopes are handed from
tree to tree, so a mean over the rows of any function of an edge gets all three of its terms: the
row's own, that through the ranks, and that through the earlier estimates.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from jaxcop.execution.threads import in_parallel
from jaxcop.families.pair_copulas.trees import Conditional
from jaxcop.fitting.methods.censored import CensoredLikelihood
from jaxcop.fitting.standard_errors import centred_influence
from jaxcop.numerics.differences import by_differences, jacobian
from jaxcop.ranks.influence import rank_effect
from jaxcop.ranks.ranking import Ranks
from jaxcop.vines.edges import Candidate, box_of, edge_terms, turned_pair
from jaxcop.vines.search import FittedEdge, VineRows

MOMENTS = 6
_AT_THE_END = 1e-6


class _Slopes(NamedTuple):
    """Those of a value of each row, in the columns and coordinates that it depends on.

    ``keys`` has the number of a column, or that of a coordinate plus the number of columns.
    """

    keys: np.ndarray
    table: np.ndarray


class _Local(NamedTuple):
    """Functions of an edge, with their slopes in its two inputs and then in its coordinates."""

    values: Any
    slopes: Any


class Linear(NamedTuple):
    """The coordinates of a vine, and what is known of their error. Rows are on the last axis.

    ``rates`` are the slopes of the parameters in the coordinates. ``moments`` are zero on average
    for an edge that fits. ``on_ranks`` is each row's effect on the others' log-likelihood.
    """

    z: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rates: np.ndarray
    influence: np.ndarray
    moments: np.ndarray
    of_moments: np.ndarray
    on_ranks: np.ndarray

    @property
    def is_open(self) -> np.ndarray:
        return np.minimum(self.z - self.low, self.high - self.z) < _AT_THE_END


def _polynomials(t: Any) -> list[Any]:
    """Legendre's of the degrees 1 and 2."""
    return [3**0.5 * (2 * t - 1), 5**0.5 * (6 * t * (t - 1) + 1)]


def _moments(first: Any, second: Any, of_first: Any, of_second: Any) -> np.ndarray:
    """Legendre polynomials of one input, times those of the other's cdf given it.

    Products of like degrees are averaged over the two inputs. The others would cancel.
    """

    def products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        across, up = (np.stack(_polynomials(t)) for t in (x, y))
        return np.concatenate([across * up, across * up[::-1]])

    one, other = products(first, of_second), products(second, of_first)
    return np.concatenate([(one[:2] + other[:2]) / 2, one[2:], other[2:]])


@np.errstate(all="ignore")
def _expansion(fitted: Candidate, u: np.ndarray) -> tuple[_Local, tuple[np.ndarray, ...]]:
    """The two outputs, the log density, the moments and the scores; and the coordinates' facts."""
    model = fitted.model
    z, (low, high), logits = model.coordinates(), box_of(model), logit(u)[:, None]

    def functions(stencil: np.ndarray) -> np.ndarray:
        """The coordinates follow a shift of each input's logit."""
        shifts, coordinates = np.split(stencil.swapaxes(0, 1), [2])
        at = expit(logits + shifts)
        terms = edge_terms(fitted, coordinates[..., 0], at)
        return np.concatenate([terms, _moments(*at, *terms[:2])]).swapaxes(0, 1)

    box = np.append([-np.inf] * 2, low), np.append([np.inf] * 2, high)
    values, slopes, bends = by_differences(functions, np.append([0, 0], z)[:, None], box)
    values = np.concatenate([values, slopes[2:, 2]])
    slopes = np.concatenate([slopes.swapaxes(0, 1), bends[2:, :, 2]])
    slopes[:, :2] /= u * (1 - u)
    rates = np.diagonal(jacobian(model.values_at, z))
    return _Local(*map(np.nan_to_num, (values, slopes))), (z, low, high, rates)


def _aligned(first: _Slopes, second: _Slopes) -> tuple[np.ndarray, np.ndarray]:
    """The keys of both, and their tables on those."""
    keys = np.union1d(first.keys, second.keys)
    tables = np.zeros((2, len(keys), first.table.shape[1]))
    for table, own in zip(tables, (first, second), strict=True):
        table[np.searchsorted(keys, own.keys)] = own.table
    return keys, tables


def _along_given(local: _Local, u: np.ndarray) -> _Local:
    """In place of the moments, the first score times polynomials of the given columns ``u``.

    Independence has no score, and its first moment serves.
    """
    first, last = 3, 3 + MOMENTS
    score, factors = last if len(local.values) > last else first, np.concatenate(_polynomials(u))
    rows = local.values[score] * factors, local.slopes[score] * factors[:, None]
    return _Local(
        *(np.concatenate([x[:first], new, x[last:]]) for x, new in zip(local, rows, strict=True))
    )


class _Chain:
    """The influence of the coordinates so far, and the slopes of the last tree's outputs."""

    def __init__(self, rows: VineRows, ranks: Ranks, size: int) -> None:
        self.rows, self.ranks, self.dim = rows, ranks, len(rows.u)
        self.shares = rows.weights / rows.weights.sum()
        self.influence = np.zeros((size, ranks.capacity))
        ones = np.ones((1, ranks.capacity))
        self.slopes: dict[Conditional, _Slopes] = {
            (j, frozenset()): _Slopes(np.array([j]), ones) for j in range(self.dim)
        }

    def _through_ranks(
        self, slopes: np.ndarray, keys: np.ndarray, tables: np.ndarray
    ) -> np.ndarray:
        columns, by_key = keys[keys < self.dim], tables[:, keys < self.dim]
        by_column = np.einsum("msn,skn->kmn", slopes, by_key)
        return rank_effect(by_column, self.ranks.select(columns), self.rows.u[columns])

    def through(self, edge: FittedEdge, first: int, along_given: bool) -> tuple[Any, ...]:
        """Fill in the edge's influence from coordinate ``first`` on, and give its other parts."""
        found, weights = edge.fit.found, self.ranks.n * self.shares
        (values, slopes), facts = _expansion(found, edge.inputs)
        if along_given:
            values, slopes = _along_given(
                _Local(values, slopes), self.rows.u[list(edge.join.given)]
            )
        keys, tables = _aligned(*(self.slopes[each] for each in edge.join.inputs))
        own = first + np.arange(found.model.size)
        outputs = [
            _Slopes(
                np.append(keys, self.dim + own),
                np.concatenate([np.einsum("sn,skn->kn", each[:2], tables), each[2:]]),
            )
            for each in slopes[:2]
        ]

        values, slopes = values[2:], slopes[2:] * weights
        means, is_earlier = values @ self.shares, keys >= self.dim
        on_ranks = weights * self._through_ranks(slopes[:, :2], keys, tables)
        in_earlier = sum(slopes[:, s] @ tables[s, is_earlier].T for s in (0, 1)) / self.ranks.n
        terms = weights * (values - means[:, None]) + on_ranks
        terms += in_earlier @ self.influence[keys[is_earlier] - self.dim]
        in_own = slopes[:, 2:].sum(axis=2) / self.ranks.n

        z, low, high, _ = facts
        inside = np.flatnonzero(np.minimum(z - low, high - z) >= _AT_THE_END)
        moments = len(values) - len(own)
        if self.rows.tied is not None and not edge.join.given and len(own):
            pair = turned_pair(self.rows.tied, edge.join[:2], found.flips)
            influence = np.asarray(centred_influence(found.model, CensoredLikelihood(), pair))[
                inside
            ]
        else:
            hessian = in_own[moments:][np.ix_(inside, inside)]
            influence = -np.linalg.pinv(hessian) @ terms[moments:][inside]
        self.influence[own[inside]] = influence
        of_moments = terms[1:moments] + in_own[1:moments] @ self.influence[own]
        return outputs, facts, means[1:moments], of_moments, on_ranks[0]


def linearised(
    edges: Sequence[FittedEdge], rows: VineRows, ranks: Ranks, along_given: bool = False
) -> Linear:
    """``ranks`` are padded, as the rows are. ``along_given`` asks for the moments of constancy."""
    firsts = np.cumsum([0, *(edge.fit.found.model.size for edge in edges)])
    chain, parts = _Chain(rows, ranks._replace(weights=None, units=None), firsts[-1]), []
    numbered = zip(edges, firsts, strict=False)
    for _, group in itertools.groupby(numbered, lambda each: len(each[0].join.given)):
        tree = list(group)
        found = in_parallel(lambda each: chain.through(*each, along_given), tree)
        chain.slopes = {
            key: slopes
            for (edge, _), (outputs, *_) in zip(tree, found, strict=True)
            for key, slopes in zip(edge.join.outputs, outputs, strict=True)
        }
        parts += [each[1:] for each in found]
    facts, moments, of_moments, on_ranks = zip(*parts, strict=True)
    z, low, high, rates = map(np.concatenate, zip(*facts, strict=True))
    stacked = np.concatenate(moments), np.concatenate(of_moments), np.sum(on_ranks, axis=0)
    return Linear(z, low, high, rates, chain.influence, *stacked)
