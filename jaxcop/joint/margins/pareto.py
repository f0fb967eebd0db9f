"""Peaks over threshold: an empirical margin with generalised Pareto tails."""

import dataclasses
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from scipy.special import boxcox, inv_boxcox

from jaxcop.core.notices import advice
from jaxcop.joint.margins.base import Cell, Margin
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.margins.fitted import best_fit, family_named
from jaxcop.joint.margins.likelihood import Values
from jaxcop.ranks.summaries import effective_size

_SHARE, _WANTED, _FEWEST = 0.1, 25, 10
# Maximum likelihood stops at a shape of -1, where the tail is uniform up to the last value.
UNIFORM_SHAPE = -0.999
# From k excesses the fitted shape is too low by about this over k (Giles, Feng and Godwin 2016).
_BIAS_OF_SHAPE = 3


@dataclasses.dataclass(frozen=True)
class ParetoTail:
    """A peaks-over-threshold margin, with a generalised Pareto tail.

    Pass it to ``Joint`` in place of the name ``"pareto-tail"``. Above the threshold t, P(X > x) =
    P(X > t) (1 + shape (x - t) / scale)^(-1 / shape), fitted by maximum likelihood to the peaks
    over the threshold. Below it the margin is empirical.

    Args:
        threshold: in the data's units. None leaves a tenth of the uncensored values above it, and
            at least 25 if they are no more than a third.
        lower: True, or a threshold, for such a tail at the lower end too, as ``"pareto-tails"``.

    Raises:
        ValueError: if a threshold is not a finite number, or once it is used, fewer than ten
            uncensored values lie beyond it.

    References:
        Davison and Smith (1990), Models for exceedances over high thresholds.

    Examples:
        >>> import jaxcop as jc
        >>> margins = {"income": jc.ParetoTail(1200), "foodexp": None}
        >>> joint = jc.Joint(jc.Gaussian(0.9), margins, data=jc.load_engel())
        >>> joint.margins["income"].params["threshold"]
        1200.0
    """

    threshold: float | None = None
    lower: bool | float = False

    def __post_init__(self) -> None:
        for value in (self.threshold or 0, self.lower):
            if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise ValueError(f"a threshold must be a number in the data's units, not {value!r}")


class Tail(NamedTuple):
    """A Pareto tail with probability ``share``. ``sign`` is 1 for the upper, -1 for the lower."""

    sign: int
    threshold: float
    share: float
    shape: float
    scale: float

    def excess(self, x: np.ndarray) -> np.ndarray:
        return self.sign * (x - self.threshold) / self.scale

    def probability_beyond(self, x: np.ndarray) -> np.ndarray:
        return self.share * np.nan_to_num(inv_boxcox(-np.maximum(self.excess(x), 0), -self.shape))

    def value_at(self, p: np.ndarray) -> np.ndarray:
        return self.threshold - self.sign * self.scale * boxcox(p / self.share, -self.shape)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        log_survival = np.log(self.probability_beyond(x) / self.share)
        return (1 + self.shape) * log_survival + np.log(self.share / self.scale)


@dataclasses.dataclass(frozen=True, repr=False)
class ParetoMargin(Margin):
    body: EmpiricalMargin
    tails: tuple[Tail, ...]

    name = "the observed values and a Pareto tail"

    @property
    def params(self) -> dict[str, float]:
        return {
            "lower " * (tail.sign < 0) + name: float(getattr(tail, name))
            for tail in self.tails
            for name in ("threshold", "share", "shape", "scale")
        }

    def _beyond(self, x: Any, sign: int) -> np.ndarray:
        """P(X > x) for the sign 1, and P(X <= x) for the sign -1."""
        x = np.asarray(x, float)
        below = self.body.steps[np.searchsorted(self.body.values, x, "right")]
        p = 1 - below if sign > 0 else below
        for tail in self.tails:
            in_tail = tail.probability_beyond(x)
            p = np.where(tail.excess(x) > 0, in_tail if tail.sign == sign else 1 - in_tail, p)
        return p

    def cdf(self, x: Any) -> np.ndarray:
        return self._beyond(x, -1)

    def sf(self, x: Any) -> np.ndarray:
        return self._beyond(x, 1)

    def quantile(self, u: np.ndarray, u_bar: np.ndarray) -> np.ndarray:
        x = np.array(self.body.quantile(u, u_bar))
        for tail in self.tails:
            p = np.asarray(u_bar if tail.sign > 0 else u)
            x[p < tail.share] = tail.value_at(p[p < tail.share])
        return x

    def reaches(self, u: np.ndarray) -> np.ndarray:
        return self.body.reaches(np.minimum(u, 0.5)) | (len(self.tails) > 1)

    def cell(self, x: float) -> Cell:
        is_beyond = any(tail.excess(np.array(x)) > 0 for tail in self.tails)
        return super().cell(x) if is_beyond else self.body.cell(x)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """The body's estimate is scaled to meet the upper tail's density at the threshold."""
        edge = np.array([self.tails[0].threshold])
        logpdf = self.body.logpdf(x) - self.body.logpdf(edge) + self.tails[0].logpdf(edge)
        for tail in self.tails:
            logpdf = np.where(tail.excess(x) > 0, tail.logpdf(x), logpdf)
        return logpdf


class _TailFit:
    def __init__(
        self, label: str | int, values: Values, sign: int, threshold: Any, efficiency: float
    ) -> None:
        exact = np.sort(sign * values.x[~values.censored])
        if threshold is None:
            count = max(int(_SHARE * len(exact)), min(_WANTED, len(exact) // 3))
            threshold = sign * exact[-count - 1]
        self.sign, self.threshold, excess = sign, float(threshold), sign * (values.x - threshold)
        # A right-censored value says almost nothing about the lower tail.
        self._is_beyond = (excess > 0) & ~(values.censored & (sign < 0))
        if (count := int(np.sum(self._is_beyond & ~values.censored))) < _FEWEST:
            remedy = "move the threshold, or fit a family to all values"
            if sign > 0 and len(exact) > _FEWEST and exact[-_FEWEST] == exact[-1]:
                flags = advice("censored=", "--censored")
                remedy = f"if its largest values are censored at a limit, flag them with {flags}"
            raise ValueError(
                f"column {label!r} has {count} uncensored values beyond the threshold "
                f"{threshold:g}, and a tail needs {_FEWEST}; {remedy}"
            )
        beyond = Values(*(x[::sign] for x in values._replace(x=excess).where(self._is_beyond)))
        self._likelihood, self._z = best_fit(family_named("genpareto", label), beyond, label)
        self._place = np.searchsorted(values.x, threshold, "right" if sign > 0 else "left")
        self._effective_count = max(
            efficiency * effective_size(beyond.weights[~beyond.censored]), _FEWEST
        )

    def tails(self, weights: np.ndarray | None, steps: np.ndarray) -> list[Tail]:
        z = self._z[None]
        if weights is not None:
            z = self._likelihood.maxima(self._z, weights[:, self._is_beyond][:, :: self.sign])
        (shapes, _, scales), below = self._likelihood.parameters(z), steps[:, self._place]
        # A refit has the estimate's bias and its own. Only the heavier ones make up for that, so
        # that an interval grows toward the extremes, and keeps its other end.
        is_heavier = z[:, 0] > self._z[0]
        shapes = shapes + is_heavier * 2 * _BIAS_OF_SHAPE / self._effective_count
        fields = zip(1 - below if self.sign > 0 else below, shapes, scales, strict=True)
        return [Tail(self.sign, self.threshold, *row) for row in fields]


class ParetoFit:
    """The fit of the tails to a column, and to its resamples, which keep the thresholds.

    ``efficiency`` is how many independent rows each row is worth.
    """

    def __init__(
        self, body: EmpiricalMargin, values: Values, options: ParetoTail, efficiency: float
    ) -> None:
        self._body = body
        self._ends = [_TailFit(body.label, values, 1, options.threshold, efficiency)]
        if options.lower is not False:
            threshold = None if options.lower is True else options.lower
            self._ends.append(_TailFit(body.label, values, -1, threshold, efficiency))
            if self._ends[1].threshold > self._ends[0].threshold:
                raise ValueError(
                    f"the two tails of column {body.label!r} overlap; move a threshold"
                )
        (self.margin,) = self.refits(None, body.steps[None])

    def refits(self, weights: np.ndarray | None, steps: np.ndarray) -> list[Margin]:
        tails = zip(*(end.tails(weights, steps) for end in self._ends), strict=True)
        return [
            ParetoMargin(self._body.label, dataclasses.replace(self._body, steps=row), ends)
            for row, ends in zip(steps, tails, strict=True)
        ]
