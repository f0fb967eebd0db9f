"""What every copula family offers, and what a family has to supply."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logit

from jaxcop.families import evaluation
from jaxcop.families.charts import Chart
from jaxcop.numerics.arrays import (
    as_array,
    as_points,
    check_integer,
    inside_unit_interval,
    is_traced,
    open_uniform,
)
from jaxcop.numerics.cube import gini_of
from jaxcop.numerics.pytree import Pytree, static
from jaxcop.numerics.quadrature import tanh_sinh
from jaxcop.numerics.solvers import find_root
from jaxcop.ranks.sorting import argsort


class TailDependence(NamedTuple):
    """The limits of P(V <= t | U <= t) as t falls to 0 and of P(V > t | U > t) as it rises to 1."""

    lower: Array
    upper: Array


class Copula(Pytree):
    """A copula: an immutable pytree whose leaves are its parameters.

    Every method works under ``jit``, ``vmap`` and ``grad``. Points have shape (..., dim).

    Example:
        >>> import jax, jaxcop as jc
        >>> slope = jax.grad(lambda copula: copula.cdf([0.5, 0.5]))(jc.Clayton(2.0))
        >>> print(f"{slope.theta:.4f}")
        0.0342
    """

    dim: int = static(default=2, kw_only=True)

    # The first parameter is the one that tau and rho determine.
    _charts: ClassVar[dict[str, Chart]]
    _independence: ClassVar[float] = 0.0
    _parameters_in_margins: ClassVar[tuple[str, ...]] = ()
    _regular_at_independence: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._normalise(self._charts)
        self._validate()

    def _normalise(self, names: Iterable[str]) -> None:
        for name in names:
            value = as_array(getattr(self, name))
            if value.ndim != 0 or value.dtype.kind not in "iuf":
                raise TypeError(
                    f"{name} of {type(self).__name__} must be one real number, not "
                    f"{getattr(self, name)!r}; use jax.vmap for several"
                )
            if not is_traced(value) and not np.isfinite(value):
                raise ValueError(f"{name} of {type(self).__name__} must be finite, not {value}")
            if not (isinstance(getattr(self, name), Array) and value.dtype.kind == "f"):
                # A Python float takes on the precision of the points that it meets.
                vars(self)[name] = value.astype(float) if is_traced(value) else float(value)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={self._show(name)}" for name in self._charts)
        return f"{type(self).__name__}({values})"

    def _show(self, name: str) -> str:
        value: Any = getattr(self, name)
        is_number = isinstance(value, float | Array | np.ndarray) and np.ndim(value) == 0
        return f"{float(value):.6g}" if is_number and not is_traced(value) else repr(value)

    def cdf(self, u: Any) -> Array:
        """C(u) = P(U <= u). It is exact on the faces of the unit cube and constant beyond them."""
        return evaluation.cdf(self, as_points(u, self.dim))

    def logpdf(self, u: Any) -> Array:
        """The log density: -inf off the support, and on a face the value just inside."""
        return evaluation.logpdf(self, as_points(u, self.dim))

    def pdf(self, u: Any) -> Array:
        """The density, the derivative of C in every coordinate."""
        return jnp.exp(self.logpdf(u))

    def partial(self, u: Any, j: int) -> Array:
        """dC/du_j, with j counted from 0: the cdf of the other coordinates given U_j = u_j."""
        return evaluation.partial(
            self, as_points(u, self.dim), check_integer("j", j, 0, self.dim - 1)
        )

    def rosenblatt(self, u: Any) -> Array:
        """(u, v) -> (u, P(V <= v | U = u)), which makes draws from the copula independent."""
        return evaluation.rosenblatt(self, as_points(u, self.dim))

    def inverse_rosenblatt(self, w: Any) -> Array:
        """The inverse of ``rosenblatt``, which turns independent uniforms into draws."""
        return evaluation.inverse_rosenblatt(self, as_points(w, self.dim))

    def sample(self, key: Array, n: int) -> Array:
        """``n`` draws, of shape (n, dim), strictly inside the unit cube."""
        return evaluation.sample(self, key, check_integer("n", n, 0))

    def kendall_tau(self) -> Array:
        """Kendall's tau, 4 E C(U, V) - 1."""
        return evaluation.summary(self, "_tau")

    def spearman_rho(self) -> Array:
        """Spearman's rho, 12 E UV - 3."""
        return evaluation.summary(self, "_rho")

    def gini_gamma(self) -> Array:
        """Gini's gamma, 4 int C(u, u) + C(u, 1 - u) du - 2."""
        return evaluation.summary(self, "_gamma")

    def blomqvist_beta(self) -> Array:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return evaluation.summary(self, "_beta")

    def tail_dependence(self) -> TailDependence:
        """The coefficients of lower and upper tail dependence."""
        return TailDependence(*evaluation.summary(self, "_tails"))

    @classmethod
    def from_tau(cls, tau: Any, **others: Any) -> Self:
        """The member with this Kendall's tau; ``others`` are its other arguments, such as ``df``.

        A tau out of the family's reach is an error. Under ``jit`` it gives the nearest member.
        """
        return cls._from_measure("tau", tau, others)

    @classmethod
    def from_rho(cls, rho: Any, **others: Any) -> Self:
        """The member with this Spearman's rho, like ``from_tau``."""
        return cls._from_measure("rho", rho, others)

    @classmethod
    def _default(cls, **others: Any) -> Self:
        """The member from which searches start."""
        first: dict[str, Any] = {next(iter(cls._charts)): cls._independence}
        return cls(**first, **others)

    @classmethod
    def _only_positive(cls) -> bool:
        """Whether the family's range ends at independence."""
        return next(iter(cls._charts.values())).lowest == cls._independence

    @classmethod
    def _from_measure(cls, measure: str, target: Any, others: dict[str, Any]) -> Self:
        name = next(iter(cls._charts))
        if np.ndim(target) != 0:
            raise TypeError(f"{measure} must be one number; use jax.vmap for several")
        only_positive = cls._only_positive()
        if not is_traced(target) and not (abs(target) < 1 and (target >= 0 or not only_positive)):
            reach = "[0, 1); negate one variable to rotate the data" if only_positive else "(-1, 1)"
            raise ValueError(
                f"{cls.__name__} cannot have {measure} = {target}: its range is {reach}"
            )
        start = cls._default(**others)
        return start._replace(**{name: evaluation.matching_value(start, measure, target)})

    def _checked(self, **values: Any) -> Self:
        """A copy with some parameters changed, validated like a new copula."""
        changed = self._replace(**values)
        changed.__post_init__()
        return changed

    def _require(self, name: str, holds: Any, rule: str) -> None:
        """Refuse a concrete parameter for which ``holds`` is false."""
        value = getattr(self, name)
        if not is_traced(value) and not holds(float(value)):
            raise ValueError(f"{type(self).__name__} needs {rule}, but {name} is {float(value):g}")

    # What a family supplies. Here points have shape (dim, ...), lie strictly inside the cube,
    # and have the parameters' dtype.

    def _validate(self) -> None:
        if self.dim != 2:
            raise ValueError(f"{type(self).__name__} is bivariate: dim must be 2, not {self.dim!r}")

    def _margins(self, u: Array) -> Any:
        """The elementwise transforms of ``u`` that ``_cdf`` and ``_logpdf`` take.

        Replicates share them, so the costly work on single coordinates belongs here.
        """
        return u

    def _cdf(self, margins: Any) -> Array:
        raise NotImplementedError

    def _logpdf(self, margins: Any) -> Array:
        raise NotImplementedError

    def _partial(self, u: Array, j: int) -> Array:
        # A unit step overflows in log u near 0, and a step of u underflows. This is midway.
        step = jax.lax.stop_gradient(jnp.sqrt(u[j]))
        direction = jnp.zeros_like(u).at[j].set(step)
        return jax.jvp(lambda u: self._cdf(self._margins(u)), (u,), (direction,))[1] / step

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        """The v at which P(V <= v | U = u) equals w."""
        reach = -jnp.log(jnp.finfo(u.dtype).eps)

        def solve(u: Array, w: Array) -> Array:
            def gap(z: Array) -> Array:
                return self._partial(jnp.stack([u, jax.nn.sigmoid(z)]), 0) - w

            return jax.nn.sigmoid(find_root(gap, logit(w), (-reach, reach))[0])

        return jnp.vectorize(solve)(u, w)

    def _conditional_score(self, u: Array, w: Array) -> Array:
        """Any increasing function of ``_conditional_quantile``: ranks need no more."""
        return self._conditional_quantile(u, w)

    def _sample(self, key: Array, n: int) -> Array:
        u, w = open_uniform(key, (2, n), self._dtype)
        return jnp.stack([u, self._conditional_quantile(u, w)])

    def _sample_places(self, key: Array, n: int) -> Array:
        """The ranks, from 0, of ``n`` draws, with the rows in any order."""
        spacing, w = open_uniform(key, (2, n + 1), self._dtype)
        # Sums of exponential spacings are uniforms that are already sorted, which saves a sort.
        arrival = jnp.cumsum(-jnp.log(spacing))
        score = self._conditional_score(inside_unit_interval(arrival[:n] / arrival[n]), w[:n])
        return jnp.stack([argsort(score), jnp.arange(n, dtype=jnp.int32)])

    def _expect(self, function: Callable[[Array, Array], Array]) -> Array:
        """The mean of function(U, V)."""
        # The conditional quantile stays smooth where C has a ridge or its support ends.
        nodes, weights = tanh_sinh(45, self._dtype)
        u, w = jnp.meshgrid(nodes, nodes, indexing="ij")
        return jnp.sum(weights[:, None] * weights * function(u, self._conditional_quantile(u, w)))

    def _cdf_at(self, u: Array) -> Array:
        return self._cdf(self._margins(inside_unit_interval(u)))

    def _tau(self) -> Array:
        return 4 * self._expect(lambda u, v: self._cdf_at(jnp.stack([u, v]))) - 1

    def _rho(self) -> Array:
        return 12 * self._expect(lambda u, v: (u - 0.5) * v)

    def _gamma(self) -> Array:
        return gini_of(self._cdf_at, self._dtype)

    def _beta(self) -> Array:
        return 4 * self._cdf_at(jnp.full(2, 0.5, self._dtype)) - 1

    def _tails(self) -> tuple[Array, Array]:
        zero = jnp.zeros((), self._dtype)
        return zero, zero

    def _is_irregular(self) -> Array:
        """Whether the likelihood's usual theory fails here, as it does where the support moves."""
        return jnp.bool_(False)

    def _invert(self, measure: str, target: Array) -> Array | None:
        """The first parameter at which ``"tau"`` or ``"rho"`` is ``target``, if in closed form."""
        return None

    @property
    def _dtype(self) -> Any:
        return jnp.result_type(*jax.tree.leaves(self))

    def _match(self, measure: str, target: Array) -> tuple[Array, Array]:
        """The first parameter, on its line, that comes nearest to a tau or rho, and a flag."""
        name, chart = next(iter(self._charts.items()))
        box = chart.box(target.dtype)
        largest = 1 - jnp.finfo(target.dtype).eps
        target = jnp.clip(target, -largest, largest)
        exact = self._invert(measure, target)
        if exact is not None:
            z = chart.to_line(exact)
            return jnp.where(z < box[0], box[0], jnp.where(z > box[1], box[1], z)), ~jnp.isnan(z)

        def gap(z: Array) -> Array:
            value = getattr(self._replace(**{name: chart.from_line(z)}), f"_{measure}")()
            return jnp.arctanh(jnp.clip(value, -largest, largest)) - jnp.arctanh(target)

        return find_root(gap, chart.to_line(getattr(self, name)), box)
