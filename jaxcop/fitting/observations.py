"""The input of a fit method: ranks and pseudo-observations."""

from typing import Any, NamedTuple

import jax
from jax import Array

from jaxcop.core.internals import computed_once
from jaxcop.core.tracing import is_numpy, namespace_of
from jaxcop.families.base import Copula
from jaxcop.families.kernels import margins_at
from jaxcop.families.model import Model
from jaxcop.families.protocol import Margins
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.sorting import take_by_column, take_for_batch
from jaxcop.ranks.steps import Steps, steps_of


class Points(NamedTuple):
    """Points of shape (d, ...), with their margins unless a free parameter changes those."""

    u: Array
    shared_margins: Margins | None

    @classmethod
    def of(cls, u: Any, model: Model, quickly: bool = False) -> "Points":
        """``quickly`` is for points that differ from one replicate to the next."""
        on_host = is_numpy(u, model)
        # A large model's kernel takes the points themselves.
        if model.in_margins or (on_host and model.is_large):
            return cls(u, None)
        return cls(u, margins_at(model, None, u) if quickly or on_host else model.start._margins(u))

    def with_margins_at(self, model: Model, z: Any) -> "Points":
        """With their margins at the coordinates: (p,), a batch (p, B), or None for the start."""
        if self.shared_margins is not None:
            return self
        u = self.u if z is None or self.u.ndim > z.ndim else self.u[:, None]
        return Points(self.u, margins_at(model, z, u))

    def margins(self, copula: Copula) -> Margins:
        return copula._quick_margins(self.u) if self.shared_margins is None else self.shared_margins

    def by_row(self, ranks: Ranks, apart: bool = False) -> "Points":
        """From the order of places to that of rows: a gather, in place of new margins.

        ``apart`` keeps it out of the formulas that read it, which XLA then vectorises.
        """
        if apart and not is_numpy(ranks.place):
            return computed_once(lambda: self.at(ranks.place), ranks.upto[0, 0] > 0)
        return self.at(ranks.place)

    def at(self, index: Any) -> "Points":
        """The points at these places of each column."""
        if is_numpy(self, index) and index.ndim > self.u.ndim:
            return take_for_batch(self, index)
        return jax.tree.map(lambda leaf: take_by_column(leaf, index), self)


class Observations(NamedTuple):
    """The ranks, and their pseudo-observations.

    ``explicit_steps`` are the marginal cdfs, if they are precomputed or not those of the ranks.
    """

    ranks: Ranks
    points: Points
    explicit_steps: Steps | None = None

    @classmethod
    def of(cls, ranks: Ranks, model: Model) -> "Observations":
        """The sample of average ranks, on weighted or Kaplan-Meier margins where those apply."""
        dtype = model.start._dtype
        if not ranks.has_weights_or_censoring:
            return cls(ranks, Points.of(ranks.scaled(dtype), model).by_row(ranks))
        steps = steps_of(ranks, dtype)
        return cls(ranks, Points.of(ranks.by_row(steps.middle), model, quickly=True), steps)

    @classmethod
    def reweighted(cls, ranks: Ranks, model: Model, weights: Any, steps: Steps) -> "Observations":
        """The rows with other weights and their steps, or a batch of those on the first axis."""
        steps = Steps(*(array.swapaxes(0, -2) for array in steps))
        points = Points.of(ranks.by_row(steps.middle), model, quickly=True)
        return cls(ranks._replace(weights=weights), points, steps)

    @property
    def weights(self) -> Array | None:
        """The rows' weights, which are zero for spare rows; None if they are all alike."""
        weights = self.ranks.weights
        return self.ranks.rows.in_use(self.points.u.dtype) if weights is None else weights

    @property
    def shares(self) -> Any:
        """Weights that sum to one."""
        weights, u = self.weights, self.points.u
        if weights is None:
            return namespace_of(u).full(u.shape[-1], 1 / u.shape[-1], u.dtype)
        return weights / weights.sum(axis=-1, keepdims=True)

    @property
    def batch(self) -> tuple[int, ...]:
        """On the host, the number of samples if this is a batch of them."""
        return self.points.u.shape[1:-1]

    @property
    def steps(self) -> Steps:
        return self.explicit_steps or steps_of(self.ranks, self.points.u.dtype)
