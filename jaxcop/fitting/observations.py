"""What a fit method sees of the data."""

import functools
from typing import NamedTuple

import jax
from jax import Array

from jaxcop.core.internals import computed_once
from jaxcop.families.base import Copula
from jaxcop.families.model import Model
from jaxcop.families.protocol import Margins
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.steps import Steps, steps_of


class Points(NamedTuple):
    """Points of shape (d, ...), with their margins if no free parameter moves those."""

    u: Array
    shared_margins: Margins | None

    @classmethod
    def of(cls, u: Array, model: Model, quickly: bool = False) -> "Points":
        """``quickly`` is for points that differ from one replicate to the next."""
        if set(model.free) & set(model.start._traits.parameters_in_margins):
            return cls(u, None)
        return cls(u, model.start._quick_margins(u) if quickly else model.start._margins(u))

    def margins(self, copula: Copula) -> Margins:
        return copula._quick_margins(self.u) if self.shared_margins is None else self.shared_margins

    def by_row(self, ranks: Ranks, apart: bool = False) -> "Points":
        """From the order of places to that of rows: a gather, in place of new margins.

        ``apart`` keeps it out of the formulas that read it, which XLA then vectorises.
        """
        gather = functools.partial(jax.tree.map, ranks.by_row, self)
        return computed_once(gather, ranks.upto[0, 0] > 0) if apart else gather()


class Observations(NamedTuple):
    """What an estimator sees: the ranks, and their points on the copula's scale.

    ``own_steps`` are the margins, if they are not those of the ranks alone.
    """

    ranks: Ranks
    points: Points
    own_steps: Steps | None = None

    @classmethod
    def of(cls, ranks: Ranks, model: Model) -> "Observations":
        """The sample of average ranks, weighted and censored as marked."""
        dtype = model.start._dtype
        if not ranks.are_marked:
            return cls(ranks, Points.of(ranks.pseudo_obs(dtype), model))
        steps = steps_of(ranks, dtype)
        return cls(ranks, Points.of(ranks.by_row(steps.middle), model, quickly=True), steps)

    @property
    def weights(self) -> Array | None:
        """The rows' weights, which are zero for spare rows; None if they are all alike."""
        given = self.ranks.weights
        return self.ranks.rows.in_use(self.points.u.dtype) if given is None else given

    @property
    def steps(self) -> Steps:
        return self.own_steps or steps_of(self.ranks, self.points.u.dtype)
