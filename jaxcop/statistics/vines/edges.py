"""Fitting the edges of one tree. Each family has one program, whatever the vine."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.programs import program
from jaxcop.core.threads import in_parallel
from jaxcop.core.tracing import cast
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.base import Copula
from jaxcop.families.derived.rotated import REVERSED, Rotated
from jaxcop.families.elliptical.base import Elliptical
from jaxcop.families.model import Model
from jaxcop.families.vines.links import Link
from jaxcop.fitting.censored import CensoredLikelihood
from jaxcop.fitting.likelihood import PseudoLikelihood
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.observations import Observations, Points
from jaxcop.ranks.measures import tau_b
from jaxcop.ranks.ranking import Ranks, rank_columns

_BATCH = 8


class Candidate(NamedTuple):
    """An unrotated model, and the angle by which it is turned."""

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

    @property
    def link(self) -> Link:
        return Link(self.model.start, self.flips)

    @property
    def copula(self) -> Copula:
        base = jax.tree.map(float, self.model.start)
        return Rotated(base, self.angle) if self.angle else base

    def for_tau(self, tau: float) -> "Candidate":
        """With a start that suits this tau, where that is cheap and saves steps."""
        start = self.model.start
        if not (isinstance(start, Elliptical) and "corr" in self.model.free and not self.angle):
            return self
        corr = np.sin(np.pi / 2 * np.clip(tau, -0.99, 0.99))
        return self._replace(model=self.model.starting_at(start._replace(corr=np.asarray(corr))))


class EdgeFit(NamedTuple):
    """The fitted candidate, and its mean log-likelihood."""

    found: Candidate
    loglik: float
    converged: bool


def box_of(model: Model) -> tuple[Array, Array]:
    """A negative Clayton copula would take some rows of the next tree to be impossible."""
    low, high = model.box()
    return jnp.maximum(low, 0) if isinstance(model.start, Clayton) else low, high


def _fitted(model: Model, method: FitMethod, sample: Observations) -> tuple[Copula, Array, Array]:
    copula, converged = model.start, jnp.bool_(True)
    if model.free:
        z, converged, _ = method.solve(model, sample)
        copula = model.at(jnp.maximum(z, box_of(model)[0]))
    return copula, method.loglik(model.starting_at(copula), sample) / sample.ranks.n, converged


@program(runs_once=False)
def _fit_batch(models: Model, flips: Array, u: Array, weights: Array, count: Array) -> Any:
    index = jnp.zeros(u.shape[1:], jnp.int32)
    rows = Ranks(index, index, index, weights=weights)

    def fit(model: Model, flips: Array, u: Array) -> Any:
        points = Points.of(Link(model.start, flips).inner(u), model, quickly=True)
        return _fitted(model, PseudoLikelihood(), Observations(rows, points))

    def skip(model: Model, flips: Array, u: Array) -> Any:
        return model.start, jnp.zeros((), u.dtype), jnp.bool_(False)

    # One after another, so that no search waits for a slower one
    return jax.lax.map(
        lambda each: jax.lax.cond(each[0] < count, fit, skip, *each[1:]),
        (jnp.arange(len(u)), models, flips, u),
    )


def _batches(items: Sequence[Any]) -> list[Sequence[Any]]:
    return [items[first : first + _BATCH] for first in range(0, len(items), _BATCH)]


def _stacked(items: Sequence[Any]) -> Any:
    full = [*items, *[items[0]] * (_BATCH - len(items))]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *full)


def _edge_fit(candidate: Candidate, copula: Copula, loglik: Any, converged: Any) -> EdgeFit:
    model = candidate.model.starting_at(jax.tree.map(np.asarray, copula))
    return EdgeFit(candidate._replace(model=model), float(loglik), bool(converged))


def fit_points(tasks: Sequence[tuple[Candidate, np.ndarray]], weights: np.ndarray) -> list[EdgeFit]:
    """Each candidate, on its own points of shape (2, rows)."""
    alike: dict[Any, list[int]] = {}
    for k, (candidate, _) in enumerate(tasks):
        alike.setdefault(jax.tree.structure(candidate.model), []).append(k)

    def fit(numbers: Sequence[int]) -> dict[int, EdgeFit]:
        stacks = _stacked([(tasks[k][0].model, tasks[k][0].flips, tasks[k][1]) for k in numbers])
        found = jax.device_get(_fit_batch(*stacks, weights, np.int32(len(numbers))))
        return {
            k: _edge_fit(tasks[k][0], *jax.tree.map(lambda leaf, i=i: leaf[i], found))
            for i, k in enumerate(numbers)
        }

    # Each family's first batch comes first, so that they compile side by side.
    numbered = [each for numbers in alike.values() for each in enumerate(_batches(numbers))]
    batches = [batch for _, batch in sorted(numbered, key=lambda each: each[0])]
    fits = {k: each for batch in in_parallel(fit, batches) for k, each in batch.items()}
    return [fits[k] for k in range(len(tasks))]


@program(runs_once=False)
def _taus(u: Array, weights: Array) -> Array:
    return jax.lax.map(lambda u: tau_b(rank_columns(u)._replace(weights=weights), u.dtype), u)


def taus_of(points: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    found = in_parallel(lambda batch: np.asarray(_taus(_stacked(batch), weights)), _batches(points))
    return np.nan_to_num(np.concatenate(found)[: len(points)])


# Under wide ties the first tree takes each as an interval.


def turned_pair(ranks: Ranks, columns: Sequence[int], flips: np.ndarray) -> Ranks:
    """Two columns of concrete ranks, each reversed if it has a flip, and padded."""
    pair, is_turned = ranks.map(lambda part: part[np.array(columns)]), flips[:, None] > 0
    turned = ranks.n - 1 - pair.place, ranks.n - pair.upto[:, ::-1], ranks.n - pair.below[:, ::-1]
    parts: list[Any] = [np.where(is_turned, *both) for both in zip(turned, pair[:3], strict=True)]
    return Ranks._make([*parts, *pair[3:]]).padded()


@program()
def _fit_cells(model: Model, pair: Ranks) -> Any:
    return _fitted(model, CensoredLikelihood(), Observations.of(pair, model))


def fit_cells(tasks: Sequence[tuple[Candidate, Sequence[int]]], ranks: Ranks) -> list[EdgeFit]:
    """Each candidate, on its own two columns."""

    def fit(task: tuple[Candidate, Sequence[int]]) -> EdgeFit:
        candidate, columns = task
        if not candidate.model.parameters:
            return EdgeFit(candidate, 0.0, True)
        found = _fit_cells(candidate.model, turned_pair(ranks, columns, candidate.flips))
        return _edge_fit(candidate, *jax.device_get(found))

    return in_parallel(fit, tasks)
