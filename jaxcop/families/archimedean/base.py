"""Archimedean copulas in any dimension, from a generator and the derivatives of its inverse."""

from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxcop.core import loops
from jaxcop.families.archimedean.polynomials import Order
from jaxcop.families.custom.base import Formula, checked_family, define_family
from jaxcop.families.custom.from_generator import GeneratorFormulas, generator_checks
from jaxcop.families.draws import from_draws
from jaxcop.families.formulas import cdf_at
from jaxcop.families.multivariate import Multivariate
from jaxcop.families.protocol import Margins
from jaxcop.numerics.arrays import inside_unit_interval
from jaxcop.numerics.quadrature import tanh_sinh
from jaxcop.numerics.rows import Rows
from jaxcop.numerics.solvers import find_root
from jaxcop.numerics.surrogate import with_slope_of

# Up to here public draws invert the conditional cdfs, which is smooth in the parameters.
_MOST_INVERTED = 4
Step = Callable[[Order, Array, Array], tuple[Array, Array]]


class Archimedean(Multivariate):
    """The base class of Archimedean copulas.

    C(u) = psi(phi(u_1) + ... + phi(u_d)), for a generator phi and its inverse psi.

    Its density is psi^(d)(sum phi(u_j)) prod phi'(u_j). It is the base of ``Clayton``, ``Gumbel``,
    ``Frank``, ``Joe`` and ``BB1``, and ``from_generator`` makes more.

    References:
        Nelsen (2006), An Introduction to Copulas, chapter 4.

    Examples:
        >>> import jaxcop as jc
        >>> isinstance(jc.Gumbel(2.0, dim=5), jc.Archimedean)
        True
    """

    # Whether draws of many columns use ``_log_frailty``
    _has_frailty: ClassVar[bool] = True

    @staticmethod
    def from_generator(
        generator: Formula,
        *,
        inverse: Formula | None = None,
        name: str | None = None,
        **ranges: tuple[float, float],
    ) -> type["Archimedean"]:
        """Define an Archimedean family by its generator, in any dimension in which that is valid.

        Args:
            generator: ``phi(u, **parameters)``, written with ``jax.numpy``. It falls from infinity
                at u = 0 to zero at u = 1, and is convex.
            inverse: ``psi(t, **parameters)``. It is faster than the numerical inversion that is
                used without it, and keeps the density accurate beyond about ten dimensions.
            name: for results; by default the generator's own.
            **ranges: each parameter's name, with its lowest and highest value.

        Returns:
            The family's class.

        Raises:
            ValueError: if the formula is not a copula somewhere in the ranges.

        Examples:
            >>> import math, jaxcop as jc
            >>> def odds(u, theta):
            ...     return (1 / u - 1) ** theta
            >>> Odds = jc.Archimedean.from_generator(odds, theta=(1, math.inf))
            >>> print(f"{Odds(2.0).kendall_tau():.3f}")
            0.667
        """
        if not callable(generator) or not (inverse is None or callable(inverse)):
            raise TypeError("generator and inverse must be functions, as in lambda u, theta: ...")
        name = getattr(generator, "__name__", "generated") if name is None else name
        family = define_family(_FromGenerator, name, ranges, _generator=generator, _psi=inverse)
        return checked_family(family, generator_checks)

    # What a family supplies. Generators overflow at once, so t = phi(u) is held as s = log t.

    def _log_generator(self, u: Array) -> Array:
        raise NotImplementedError

    def _inverse(self, s: Array) -> Array:
        raise NotImplementedError

    def _log_derivative(self, order: Order, s: Array) -> Array:
        """log |psi^(order)(t)|, for an order from 1 to ``dim``."""
        raise NotImplementedError

    def _log_slope(self, u: Array, s: Array) -> Array:
        """log |phi'(u)|."""
        return -self._log_derivative(1, s)

    def _log_frailty(self, key: Array, rows: Rows) -> Array:
        """Draws of log V, for the V whose Laplace transform is psi."""
        raise NotImplementedError

    # What follows from those

    def _cdf(self, margins: Margins) -> Array:
        return self._inverse(jax.nn.logsumexp(self._log_generator(margins), axis=0))

    def _logpdf(self, margins: Margins) -> Array:
        s = self._log_generator(margins)
        joint = self._log_derivative(self.dim, jax.nn.logsumexp(s, axis=0))
        return joint + jnp.sum(self._log_slope(margins, s), axis=0)

    def _partial(self, u: Array, j: int) -> Array:
        s = self._log_generator(u)
        others = jax.nn.logsumexp(jnp.delete(s, j, axis=0), axis=0)
        return jnp.exp(self._log_conditional(1, s[j], others))

    def _log_conditional(self, order: Order, before: Array, s: Array) -> Array:
        """The log cdf of a coordinate given ``order`` others, whose generators sum to e^before."""
        old, new = self._log_derivative(order, jnp.stack([before, jnp.logaddexp(before, s)]))
        return new - old

    def _scan_columns(self, step: Step, given: Array, values: Array) -> Array:
        """Let ``step(order, before, value)`` find the result and s of each later coordinate."""

        def advance(before: Array, entry: tuple[Order, Array]) -> tuple[Array, Array]:
            result, s = step(entry[0], before, entry[1])
            return jnp.logaddexp(before, s), result

        if self.dim == 2:
            return advance(self._log_generator(given[0]), (1, values[0]))[1][None]
        before = jax.nn.logsumexp(self._log_generator(given), axis=0)
        return loops.scan(advance, before, (jnp.arange(len(given), self.dim), values))[1]

    def _rosenblatt(self, u: Array) -> Array:
        def step(order: Order, before: Array, u: Array) -> tuple[Array, Array]:
            s = self._log_generator(u)
            return jnp.exp(self._log_conditional(order, before, s)), s

        return jnp.concatenate([u[:1], self._scan_columns(step, u[:1], u[1:])])

    def _next_generator(self, order: Order, before: Array, w: Array) -> Array:
        """The s at which ``_log_conditional`` is log w."""
        limits = jnp.finfo(w.dtype)

        def solve(before: Array, target: Array) -> Array:
            # The log cdf is a difference. Solving below its rounding error would delay the batch.
            rounding = 4 * limits.eps * (1 + jnp.abs(self._log_derivative(order, before)))

            def residual(s: Array) -> Array:  # nearly linear
                minus_log = -self._log_conditional(order, before, s)
                excess = jnp.log(jnp.maximum(minus_log, limits.tiny)) - target
                is_settled = jnp.abs(minus_log - jnp.exp(target)) <= rounding
                return excess - jax.lax.stop_gradient(jnp.where(is_settled, excess, 0))

            return find_root(residual, before + target, (before - 50, before + 300))[0]

        return jnp.vectorize(solve)(before, jnp.log(-jnp.log(w)))

    def _sequential_quantiles(self, given: Array, w: Array) -> Array:
        def step(order: Order, before: Array, w: Array) -> tuple[Array, Array]:
            s = self._next_generator(order, before, w)
            return self._inverse(s), s

        return self._scan_columns(step, given, w)

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        return self._sequential_quantiles(u[None], w[None])[0]

    def _frailty_generators(self, key: Array, rows: Rows) -> Array:
        """The s of each draw: phi(U_j) is an exponential over V (Marshall and Olkin 1988)."""
        for_frailty, for_noise = jax.random.split(key)
        noise = -jnp.log(rows.open_uniform(for_noise, self.dim, self._dtype))
        return jnp.log(noise) - self._log_frailty(for_frailty, rows)[None]

    def _sample(self, key: Array, rows: Rows) -> Array:
        if self.dim <= _MOST_INVERTED or not self._has_frailty:
            return super()._sample(key, rows)
        held = jax.lax.stop_gradient(self)
        draws = held._inverse(held._frailty_generators(key, rows))
        return with_slope_of(_at_fixed_levels, draws, self, draws)

    def _sample_places(self, key: Array, rows: Rows) -> Array:
        if self.dim == 2 or not self._has_frailty:
            return super()._sample_places(key, rows)
        return from_draws(Archimedean._frailty_scores, self, key, rows)

    def _frailty_scores(self, key: Array, rows: Rows) -> Array:
        return -self._frailty_generators(key, rows)

    def _kendall(self, t: Array) -> Array:
        """t, plus |psi^(k)(x)| x^k / k! at x = phi(t) for each k below ``dim``."""
        s = self._log_generator(t)

        def term(order: Order) -> Array:
            k = jnp.asarray(order, s.dtype)
            return jnp.exp(self._log_derivative(order, s) + k * s - gammaln(k + 1))

        if self.dim == 2:
            return t + term(1)
        return t + jnp.sum(jax.lax.map(term, jnp.arange(1, self.dim)), axis=0)

    def _tau(self) -> Array:
        def ratio(u: Array) -> Array:  # -phi / phi'
            s = self._log_generator(u)
            return jnp.exp(s - self._log_slope(u, s))

        return 1 - 4 * tanh_sinh(61, self._dtype).integrate(ratio)

    def _rho(self) -> Array:
        # Over the half of the square below the diagonal, where C has its ridge
        nodes, weights = tanh_sinh(35, self._dtype)
        u, share = jnp.meshgrid(nodes, nodes, indexing="ij")
        excess = cdf_at(self, inside_unit_interval(jnp.stack([u, u * share]))) - u * u * share
        return 24 * jnp.sum(jnp.outer(weights, weights) * u * excess)


class _FromGenerator(GeneratorFormulas, Archimedean):
    """The base of the families that ``from_generator`` makes."""

    _has_frailty = False


def _at_fixed_levels(copula: Archimedean, draws: Array) -> Array:
    """Draws that move with the parameters as if the conditional cdfs had been inverted.

    A frailty may be a whole number, and its own derivative would then be biased.
    """
    levels = jax.lax.stop_gradient(copula)._rosenblatt(inside_unit_interval(draws))
    return copula._inverse_rosenblatt(inside_unit_interval(levels))
