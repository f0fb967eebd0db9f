"""Fitting the edges of one tree. The edges that try the same family are fitted as one batch."""

import collections
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.tracing import cast
from jaxcop.execution.kernels import kernel
from jaxcop.execution.programs import program
from jaxcop.execution.threads import in_parallel
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import REVERSED, Rotated
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.model import Model
from jaxcop.families.pair_copulas import signed_tails
from jaxcop.families.pair_copulas.links import Link
from jaxcop.fitting.methods.censored import CensoredLikelihood
from jaxcop.fitting.methods.likelihood import PseudoLikelihood
from jaxcop.fitting.observations import Observations, Points
from jaxcop.ranks.measures import tau_b
from jaxcop.ranks.ranking import Ranks, rank_columns
from jaxcop.ranks.steps import Steps, steps_of

_POINTS_AT_ONCE = 2**15


class Candidate(NamedTuple):
    """A pair copula for an edge: an unrotated model, and its angle of rotation."""

    model: Model
    angle: int = 0

    @classmethod
    def of(cls, model: Model) -> "Candidate":
        start = model.start
        base, angle = (start.base, start.angle) if isinstance(start, Rotated) else (start, 0)
        return cls(cast(Model(base, model.free), np.float64), angle)

    @property
    def flips(self) -> np.ndarray:
        return np.array(REVERSED.get(self.angle, (0, 0)), float)

    def unrotated(self, u: np.ndarray) -> np.ndarray:
        """Points (2, n) as the unrotated model takes them."""
        return np.where(self.flips[:, None] > 0, 1 - u, u)

    @property
    def copula(self) -> Copula:
        base = jax.tree.map(float, self.model.start)
        return Rotated(base, self.angle) if self.angle else base

    def for_tau(self, tau: float) -> "Candidate":
        """The candidate with its start at this tau, if it is elliptical and so cheap to invert."""
        start = self.model.start
        if not (isinstance(start, Elliptical) and "corr" in self.model.free and not self.angle):
            return self
        corr = np.sin(np.pi / 2 * np.clip(tau, -0.99, 0.99))
        return self._replace(model=self.model.starting_at(start._replace(corr=np.asarray(corr))))


def _edge_terms(edge: tuple[Model, Array], z: Array, u: Array) -> Array:
    link, tails = Link(edge[0].at(z), edge[1]), signed_tails.of_probability(u)
    cdfs = [signed_tails.to_probability(link.given(tails, j)) for j in (1, 0)]
    return jnp.stack([*cdfs, link.logpdf(tails)])


_EDGE_KERNELS = {is_wide: kernel(is_wide=is_wide)(_edge_terms) for is_wide in (False, True)}


def edge_terms(candidate: Candidate, z: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Each input's cdf given the other, and the log density, at coordinates and points."""
    model = candidate.model
    is_wide = bool(model.start._traits.parameters_in_margins)
    return _EDGE_KERNELS[is_wide]((model, candidate.flips), z, u)


class EdgeFit(NamedTuple):
    """The fitted candidate, and its mean log-likelihood."""

    candidate: Candidate
    loglik: float
    converged: bool


def box_of(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The bounds of the coordinates. A negative Clayton copula would give some rows density 0."""
    low, high = model.box()
    return np.maximum(low, 0) if isinstance(model.start, Clayton) else low, high


@np.errstate(all="ignore")
def _fitted(
    candidates: Sequence[Candidate],
    method: PseudoLikelihood | CensoredLikelihood,
    sample: Observations,
) -> list[EdgeFit]:
    """Fit candidates of one model, each from its start and on its sample of the batch."""
    model, converged = candidates[0].model, np.ones(len(candidates), bool)
    z = np.stack([candidate.model.coordinates() for candidate in candidates])
    if model.free:
        z, converged, _ = method.solve(model, sample, z)
        z = np.maximum(z, box_of(model)[0])
    logliks = method.loglik(model, z, sample) / sample.ranks.n
    models = [model.starting_at(model.at(estimate)) for estimate in z]
    return [
        EdgeFit(Candidate(models[k], candidate.angle), float(logliks[k]), bool(converged[k]))
        for k, candidate in enumerate(candidates)
    ]


def _in_batches(
    fit: Callable[[list[Candidate], list[Any]], list[EdgeFit]],
    tasks: Sequence[tuple[Candidate, Any]],
    rows: int,
) -> list[EdgeFit]:
    """Run ``fit`` on batches of the tasks that share a model. A task is a candidate and data."""
    fits, alike, size = {}, collections.defaultdict(list), max(_POINTS_AT_ONCE // rows, 1)
    for k, (candidate, _) in enumerate(tasks):
        if (model := candidate.model).parameters:
            held = tuple(float(getattr(model.start, name)) for name in model.held)
            alike[jax.tree.structure(model), held].append(k)
        else:
            fits[k] = EdgeFit(candidate, 0.0, True)

    def of_batch(numbers: list[int]) -> list[EdgeFit]:
        return fit([tasks[k][0] for k in numbers], [tasks[k][1] for k in numbers])

    # Each family's first batch comes first, so that they compile side by side.
    starts = range(0, max(map(len, alike.values()), default=0), size)
    batches = [batch for k in starts for group in alike.values() if (batch := group[k : k + size])]
    for numbers, fitted in zip(batches, in_parallel(of_batch, batches), strict=True):
        fits.update(zip(numbers, fitted, strict=True))
    return [fits[k] for k in range(len(tasks))]


def fit_points(tasks: Sequence[tuple[Candidate, np.ndarray]], weights: np.ndarray) -> list[EdgeFit]:
    """Fit each candidate to its points, of shape (2, rows), by pseudo-likelihood."""
    unused: Any = np.zeros((2, len(weights)), np.int32)
    rows = Ranks(unused, unused, unused, weights=weights)

    def fit(candidates: list[Candidate], points: list[np.ndarray]) -> list[EdgeFit]:
        rotated = [candidate.unrotated(u) for candidate, u in zip(candidates, points, strict=True)]
        sample = Observations(rows, Points.of(np.stack(rotated, axis=1), candidates[0].model))
        return _fitted(candidates, PseudoLikelihood(), sample)

    return _in_batches(fit, tasks, len(weights))


@program(runs_once=False)
def _tau(ranks: Ranks) -> Array:
    return tau_b(ranks, float)


def taus_of(points: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    def tau(u: np.ndarray) -> float:
        return float(_tau(rank_columns(u)._replace(weights=weights)))

    return np.nan_to_num(in_parallel(tau, points))


def rotated_pair(ranks: Ranks, columns: Sequence[int], flips: np.ndarray) -> Ranks:
    """Two columns of concrete ranks, each reversed if it has a flip, and padded."""
    pair, is_flipped = ranks.map(lambda array: array[np.array(columns)]), flips[:, None] > 0
    flipped = ranks.n - 1 - pair.place, ranks.n - pair.upto[:, ::-1], ranks.n - pair.below[:, ::-1]
    arrays = [np.where(is_flipped, *both) for both in zip(flipped, pair[:3], strict=True)]
    return Ranks._make([*arrays, *pair[3:]]).padded()


def fit_cells(tasks: Sequence[tuple[Candidate, Sequence[int]]], ranks: Ranks) -> list[EdgeFit]:
    """Fit each candidate to its two columns, taking every tie as an interval of ranks."""

    def stacked(samples: Sequence[Any]) -> list[Any]:
        return [np.stack(arrays, axis=1) for arrays in zip(*samples, strict=True)]

    def fit(candidates: list[Candidate], columns: list[Sequence[int]]) -> list[EdgeFit]:
        pairs = [rotated_pair(ranks, columns[k], x.flips) for k, x in enumerate(candidates)]
        steps = Steps(*stacked([steps_of(pair, np.float64) for pair in pairs]))
        batch = Ranks._make([*stacked([pair[:3] for pair in pairs]), *pairs[0][3:]])
        points = Points.of(batch.by_row(steps.middle), candidates[0].model)
        return _fitted(candidates, CensoredLikelihood(), Observations(batch, points, steps))

    return _in_batches(fit, tasks, ranks.n)
