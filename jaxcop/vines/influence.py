"""Each row's influence on a vine that was fitted tree by tree (Haff 2013).

An edge's inputs depend on the ranks and on the earlier edges' parameters. The chain rule carries
their derivatives from tree to tree. So the influence function of a mean of any function of an edge
has all three terms: the direct one, that through the ranks, and that through the earlier estimates.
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
from jaxcop.vines.edges import Candidate, box_of, edge_terms, rotated_pair
from jaxcop.vines.search import FittedEdge, VineRows

MOMENTS = 6
_BOUNDARY_TOLERANCE = 1e-6


class Coordinates(NamedTuple):
    """Estimates ``z`` on the scale of the search, their bounds, and d parameter / dz."""

    z: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rates: np.ndarray

    @property
    def at_boundary(self) -> np.ndarray:
        return np.minimum(self.z - self.low, self.high - self.z) < _BOUNDARY_TOLERANCE


class Linearisation(NamedTuple):
    """The estimates of an edge or a vine with their influence functions, rows on the last axis.

    The ``moments`` have expectation zero if their edge fits. ``on_ranks`` is each row's effect,
    through the ranks, on the log-likelihood of the others.
    """

    coordinates: Coordinates
    influence: np.ndarray
    moments: np.ndarray
    moment_influence: np.ndarray
    on_ranks: np.ndarray


class _Derivatives(NamedTuple):
    """The derivatives of a conditional cdf of each row, in what it depends on.

    A key is the number of a column, or that of a coordinate plus the number of columns.
    """

    keys: np.ndarray
    table: np.ndarray


def _legendre(t: Any) -> list[Any]:
    """The orthonormal Legendre polynomials of degrees 1 and 2 on the unit interval."""
    return [3**0.5 * (2 * t - 1), 5**0.5 * (6 * t * (t - 1) + 1)]


def _moments(first: Any, second: Any, of_first: Any, of_second: Any) -> np.ndarray:
    """Legendre polynomials of one input, times those of the other's cdf given it.

    Products of equal degrees are averaged over the two inputs. The others would cancel.
    """

    def products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        of_x, of_y = np.stack(_legendre(x)), np.stack(_legendre(y))
        return np.concatenate([of_x * of_y, of_x * of_y[::-1]])

    one, other = products(first, of_second), products(second, of_first)
    return np.concatenate([(one[:2] + other[:2]) / 2, one[2:], other[2:]])


@np.errstate(all="ignore")
def _expansion(fitted: Candidate, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, Coordinates]:
    """Functions of an edge at each row, and their slopes in its two inputs and its coordinates.

    The functions are the two conditional cdfs, the log density, the moments and the scores.
    """
    model = fitted.model
    z, (low, high), logits = model.coordinates(), box_of(model), logit(u)[:, None]

    def functions(stencil: np.ndarray) -> np.ndarray:
        """A point of the stencil has a shift of each input's logit, and then the coordinates."""
        shifts, coordinates = np.split(stencil.swapaxes(0, 1), [2])
        shifted = expit(logits + shifts)
        terms = edge_terms(fitted, coordinates[..., 0], shifted)
        return np.concatenate([terms, _moments(*shifted, *terms[:2])]).swapaxes(0, 1)

    box = np.append([-np.inf] * 2, low), np.append([np.inf] * 2, high)
    values, slopes, hessians = by_differences(functions, np.append([0, 0], z)[:, None], box)
    values = np.concatenate([values, slopes[2:, 2]])
    slopes = np.concatenate([slopes.swapaxes(0, 1), hessians[2:, :, 2]])
    slopes[:, :2] /= u * (1 - u)
    rates = np.diagonal(jacobian(model.values_at, z))
    return np.nan_to_num(values), np.nan_to_num(slopes), Coordinates(z, low, high, rates)


def _aligned(first: _Derivatives, second: _Derivatives) -> tuple[np.ndarray, np.ndarray]:
    """The keys of both inputs, and their tables on those keys."""
    keys = np.union1d(first.keys, second.keys)
    tables = np.zeros((2, len(keys), first.table.shape[1]))
    for table, derivatives in zip(tables, (first, second), strict=True):
        table[np.searchsorted(keys, derivatives.keys)] = derivatives.table
    return keys, tables


def _with_constancy_moments(functions: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Replace the moments by the first score times each of the ``factors``.

    The independence copula has no score, so its first moment is used instead.
    """
    first, last = 3, 3 + MOMENTS
    score = functions[last if len(functions) > last else first]
    return np.concatenate([functions[:first], score * factors, functions[last:]])


class _ChainRule:
    """The influence of the coordinates so far, and the derivatives of the last tree's outputs."""

    def __init__(self, rows: VineRows, ranks: Ranks, size: int, for_constancy: bool) -> None:
        self.rows, self.ranks, self.dim = rows, ranks, len(rows.u)
        self.for_constancy = for_constancy
        self.shares = rows.weights / rows.weights.sum()
        self.influence = np.zeros((size, ranks.capacity))
        ones = np.ones((1, ranks.capacity))
        self.derivatives: dict[Conditional, _Derivatives] = {
            (j, frozenset()): _Derivatives(np.array([j]), ones) for j in range(self.dim)
        }

    def _through_ranks(
        self, slopes: np.ndarray, keys: np.ndarray, tables: np.ndarray, flips: np.ndarray
    ) -> np.ndarray:
        """As in ``rotated_effect``, an input that the edge reverses is read from the top."""
        columns, by_key = keys[keys < self.dim], tables[:, keys < self.dim]
        by_column = np.einsum("msn,skn->kmn", slopes, by_key)
        effect = rank_effect(by_column, self.ranks.select(columns), self.rows.u[columns])
        return effect - np.einsum("msn,sn,s->mn", slopes, by_key.sum(axis=1), flips) / self.ranks.n

    def add_edge(self, edge: FittedEdge, first: int) -> tuple[list[_Derivatives], Linearisation]:
        """Linearise an edge whose coordinates start at ``first``, and differentiate its outputs."""
        fitted, weights = edge.fit.candidate, self.ranks.n * self.shares
        values, slopes, coordinates = _expansion(fitted, edge.inputs)
        if self.for_constancy:
            factors = np.concatenate(_legendre(self.rows.u[list(edge.join.given)]))
            values = _with_constancy_moments(values, factors)
            slopes = _with_constancy_moments(slopes, factors[:, None])
        keys, tables = _aligned(*(self.derivatives[key] for key in edge.join.inputs))
        index = first + np.arange(fitted.model.size)
        outputs = [
            _Derivatives(
                np.append(keys, self.dim + index),
                np.concatenate([np.einsum("sn,skn->kn", of_cdf[:2], tables), of_cdf[2:]]),
            )
            for of_cdf in slopes[:2]
        ]

        values, slopes = values[2:], slopes[2:] * weights
        means, is_earlier = values @ self.shares, keys >= self.dim
        on_ranks = weights * self._through_ranks(slopes[:, :2], keys, tables, fitted.flips)
        in_earlier = sum(slopes[:, s] @ tables[s, is_earlier].T for s in (0, 1)) / self.ranks.n
        terms = weights * (values - means[:, None]) + on_ranks
        terms += in_earlier @ self.influence[keys[is_earlier] - self.dim]
        in_edge = slopes[:, 2:].sum(axis=2) / self.ranks.n

        n_before_scores, inside = len(values) - len(index), np.flatnonzero(~coordinates.at_boundary)
        moments, scores = slice(1, n_before_scores), n_before_scores + inside
        if self.rows.tied is not None and not edge.join.given and len(index):
            pair = rotated_pair(self.rows.tied, edge.join[:2], fitted.flips)
            censored = np.asarray(centred_influence(fitted.model, CensoredLikelihood(), pair))
            self.influence[index[inside]] = censored[inside]
        else:
            hessian = in_edge[np.ix_(scores, inside)]
            self.influence[index[inside]] = -np.linalg.pinv(hessian) @ terms[scores]
        influence = self.influence[first : first + len(index)]
        moment_influence = terms[moments] + in_edge[moments] @ influence
        of_edge = coordinates, influence, means[moments], moment_influence, on_ranks[0]
        return outputs, Linearisation(*of_edge)


def linearised(
    edges: Sequence[FittedEdge], rows: VineRows, ranks: Ranks, for_constancy: bool = False
) -> Linearisation:
    """The linearisation of a vine. ``ranks`` are padded, as the rows are.

    The moments are those of the test of fit or, ``for_constancy``, of the simplifying assumption.
    """
    firsts = np.cumsum([0, *(edge.fit.candidate.model.size for edge in edges)])
    chain = _ChainRule(rows, ranks._replace(weights=None, units=None), firsts[-1], for_constancy)
    by_edge: list[Linearisation] = []
    for _, group in itertools.groupby(range(len(edges)), lambda k: len(edges[k].join.given)):
        tree = list(group)
        results = in_parallel(lambda k: chain.add_edge(edges[k], firsts[k]), tree)
        chain.derivatives = {}
        for k, (outputs, linearisation) in zip(tree, results, strict=True):
            chain.derivatives.update(zip(edges[k].join.outputs, outputs, strict=True))
            by_edge.append(linearisation)
    coordinates, _, moments, moment_influence, on_ranks = zip(*by_edge, strict=True)
    return Linearisation(
        Coordinates(*map(np.concatenate, zip(*coordinates, strict=True))),
        chain.influence,
        np.concatenate(moments),
        np.concatenate(moment_influence),
        np.sum(on_ranks, axis=0),
    )
