"""What the Gaussian and Student t families share."""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import check_choice
from jaxcop.core.options import Structure
from jaxcop.core.pytree import static
from jaxcop.core.tracing import as_array, is_constant, is_traced
from jaxcop.core.types import AnyArray, PyTree
from jaxcop.families.formulas import cdf_at
from jaxcop.families.multivariate import Multivariate, for_pairs
from jaxcop.families.parameters import check_dim
from jaxcop.families.protocol import Columns, Concordance, Margins, Traits
from jaxcop.families.transforms import CORRELATION, Transform, matrix_transform
from jaxcop.numerics.arrays import matmul
from jaxcop.numerics.distributions.bivariate import Plane
from jaxcop.numerics.distributions.orthant import Accuracy
from jaxcop.numerics.pairs import as_matrix, map_over_pairs, upper_triangle
from jaxcop.numerics.rows import capacity_for

# The rule for the cdf in three or more dimensions
_FINEST = Accuracy(4096)


class Distribution(NamedTuple):
    cdf: Callable[[Array], Array]
    quantile: Callable[[Array], Array]


class Elliptical(Multivariate):
    """The copula of an elliptical distribution. Its margins are a tuple that starts with u."""

    corr: Any
    structure: Structure | None = static(default=None, kw_only=True)

    _pair_transforms: ClassVar = {"corr": CORRELATION}

    def __post_init__(self) -> None:
        check_dim(self)
        corr, structure = as_array(self.corr), self.structure
        if structure is not None:
            check_choice("structure", structure, Structure)
        if corr.ndim == 2:
            self._take_matrix(corr)
        elif self.dim > 2 and structure == "unstructured":
            self._take_matrix(corr + (1 - corr) * np.eye(self.dim, dtype=np.float32))
        elif self.dim > 2:
            vars(self)["structure"] = structure or "exchangeable"
        if self.structure == "unstructured":
            vars(self)["structure"] = None
        super().__post_init__()

    def _take_matrix(self, matrix: AnyArray) -> None:
        size = len(matrix)
        if matrix.shape != (size, size) or size < 2 or self.dim not in (2, size):
            raise ValueError(
                "corr must be a number or a square matrix with dim rows, not of shape "
                f"{matrix.shape}"
            )
        if self.structure in ("exchangeable", "ar1"):
            raise ValueError(f"with structure={self.structure!r}, corr is one number, not a matrix")
        if not is_traced(matrix):
            matrix = np.array(matrix, np.result_type(matrix, np.float32))
            is_symmetric = np.allclose(matrix, matrix.T, rtol=0, atol=1e-5)
            has_ones = np.allclose(np.diagonal(matrix), 1, rtol=0, atol=1e-5)
            if not (np.isfinite(matrix).all() and is_symmetric and has_ones):
                raise ValueError(
                    "a correlation matrix must be finite and symmetric, with ones on its diagonal"
                )
            if size > 2 and (least := np.linalg.eigvalsh(matrix)[0]) <= 0:
                raise ValueError(
                    f"a correlation matrix must be positive definite, but this one has the "
                    f"eigenvalue {least:.3g}; shrink its correlations toward 0"
                )
            matrix.flags.writeable = False
        vars(self).update(dim=size, corr=matrix[0, 1] if size == 2 else matrix)

    @classmethod
    def _default(cls, dim: int = 2, **others: Any) -> Self:
        return super()._default(dim, **{"structure": "unstructured"} | others)

    @classmethod
    def _from_measure(cls, measure: Concordance, target: Any, others: dict[str, Any]) -> Self:
        if others.get("dim", 2) == 2:
            return super()._from_measure(measure, target, others)
        of_pair = {name: others[name] for name in others.keys() - {"dim", "structure"}}
        return cls(super()._from_measure(measure, target, of_pair).corr, **others)

    @property
    def _traits(self) -> Traits:
        return Traits(costly_cdf=self.dim > 2)

    @property
    def _is_unstructured(self) -> bool:
        return self.dim > 2 and self.structure is None

    @property
    def _least_corr(self) -> float:
        return -1 / (self.dim - 1) if self.structure == "exchangeable" else -1

    @property
    def _transforms(self) -> dict[str, Transform]:
        if self._is_unstructured:
            return self._pair_transforms | {"corr": matrix_transform(self.dim)}
        transform = CORRELATION._replace(lowest=self._least_corr + 1e-6)
        return self._pair_transforms | {"corr": transform}

    def _validate(self) -> None:
        if not self._is_unstructured:
            least = self._least_corr
            self._require("corr", lambda corr: least < corr < 1, f"{least:.3g} < corr < 1")

    @property
    def corr_matrix(self) -> Array:
        """The correlation matrix, whatever the structure."""
        corr = jnp.asarray(self.corr)
        if self._is_unstructured:
            return corr
        i, j = np.triu_indices(self.dim, 1)
        powers = jnp.cumprod(jnp.full(self.dim - 1, corr))
        lags = j - i if self.structure == "ar1" else np.ones_like(i)
        return as_matrix(powers[lags - 1], self.dim)

    def _over_pairs(self, function: Callable[[Self], PyTree]) -> PyTree:
        def of_pair(corr: Array) -> PyTree:
            return function(self._replace(dim=2, corr=corr))

        if self.structure == "exchangeable":
            return of_pair(self.corr)
        values = map_over_pairs(of_pair, upper_triangle(self.corr_matrix))
        return jax.tree.map(lambda leaf: as_matrix(leaf, self.dim), values)

    # Three or more dimensions

    @property
    def _factor(self) -> Array:
        return jnp.linalg.cholesky(self.corr_matrix)

    def _whiten(self, x: Array) -> tuple[Array, Array]:
        """Uncorrelated coordinates for x, and the log of the square root of the determinant."""
        factor = self._factor
        identity = jnp.eye(self.dim, dtype=x.dtype)
        inverse = jax.scipy.linalg.solve_triangular(factor, identity, lower=True)
        white = matmul(inverse, x.reshape(self.dim, -1)).reshape(x.shape)
        return white, jnp.sum(jnp.log(jnp.diagonal(factor)))

    def _correlate(self, white: Array) -> Array:
        return matmul(self._factor, white.reshape(self.dim, -1)).reshape(white.shape)

    def _orthant(self, margins: Margins, accuracy: Accuracy) -> Array:
        """The cdf at margins of shape (dim, points)."""
        raise NotImplementedError

    def _cdf(self, margins: Margins, accuracy: Accuracy = _FINEST) -> Array:
        if self.dim == 2:
            return _pair_cdf(False, self, margins)
        flat = jax.tree.map(lambda leaf: leaf.reshape(self.dim, -1), margins)
        return self._orthant(flat, accuracy).reshape(margins[0].shape[1:])

    def _quick_cdf(self, margins: Margins) -> Array:
        # A statistic of n rows resolves differences of about n^(-1/2). Padding must not change it.
        wanted = 3 * self.dim * math.isqrt(max(capacity_for(margins[0][0].size), 100))
        return self._cdf(margins, Accuracy(min(1 << wanted.bit_length(), _FINEST.nodes), True))

    def _survival_copula(self, u: Array) -> Array:
        return cdf_at(self, u)

    def _cdf_error(self, u: Array, is_survival: bool) -> Array:
        """The largest change when the rule is coarser, or takes the columns in reverse."""
        margins, value = self._margins(u), cdf_at(self, u)
        others = [self._cdf(margins, Accuracy(_FINEST.nodes // ratio)) for ratio in (2, 4)]
        others.append(cdf_at(self._select(tuple(reversed(range(self.dim)))), u[::-1]))
        return jnp.max(jnp.abs(jnp.stack(others) - value[None]), axis=0)

    def _select(self, columns: Columns | AnyArray) -> Self:
        if self.dim == 2:
            return self
        if len(columns) == 2:
            corr = self.corr_matrix[columns[0], columns[1]]
        else:
            corr = self.corr_matrix[np.ix_(np.array(columns), np.array(columns))]
        return self._replace(dim=len(columns), structure=None, corr=corr)

    # Two dimensions

    @property
    def _residual_sd(self) -> Array:
        """sqrt(1 - corr^2), without the cancellation."""
        return jnp.sqrt((1 - self.corr) * (1 + self.corr))

    def _mirrored(self) -> Self:
        return self._replace(corr=-self.corr)

    @for_pairs
    def _tail_cdf(self, u: Array) -> Array:
        return _pair_cdf(True, self, self._margins(u))

    def _pair_cdf_in_float32(self, margins: Margins) -> Array:
        """A shorter quadrature, which is accurate enough for a replicate in single precision."""
        u, v = margins[0]
        return self._plane(margins).approximate_cdf(u, v, self.corr)

    def _plane(self, margins: Margins) -> Plane:
        raise NotImplementedError

    # A score is a coordinate of the elliptical distribution, or an odd increasing function of it.

    def _score_distribution(self, n_given: int, is_quick: bool = False) -> Distribution:
        """That of a coordinate's score, given so many others. A quick one has seven digits."""
        raise NotImplementedError

    def _margins_from_scores(self, u: Array, scores: Array) -> Margins:
        raise NotImplementedError

    def _score_given(self, margins: Margins, j: int) -> Array:
        """The score of the other coordinate given coordinate ``j``."""
        raise NotImplementedError

    def _score_from(self, known: Array, noise: Array) -> Array:
        """The inverse of ``_score_given``, where the given coordinate has the score ``known``."""
        raise NotImplementedError

    def _conditional_cdf(self, margins: Margins, j: int, is_quick: bool = False) -> Array:
        """The cdf of the other coordinate given coordinate ``j``."""
        return self._score_distribution(1, is_quick).cdf(self._score_given(margins, j))

    def _conditional_quantile(self, u: Array, w: Array) -> Array:
        marginal, conditional = map(self._score_distribution, (0, 1))
        return marginal.cdf(self._score_from(marginal.quantile(u), conditional.quantile(w)))

    @for_pairs
    def _partial(self, u: Array, j: int) -> Array:
        return self._conditional_cdf(self._margins(u), j)

    def _quick_partial(self, u: Array, margins: Margins, in_first: Array) -> Array:
        swapped = jax.tree.map(lambda leaf: jnp.where(in_first, leaf, leaf[::-1]), margins)
        return self._conditional_cdf(swapped, 0, is_quick=True)

    def _tau(self) -> Array:
        return 2 / jnp.pi * jnp.arcsin(self.corr)

    def _invert(self, measure: Concordance, target: Array) -> Array | None:
        # Stopping short of 1 keeps the transform, and so the derivative, finite.
        return jnp.sin(jnp.pi / 2 * jnp.clip(target, -0.9995, 0.9995)) if measure == "tau" else None


@functools.partial(jax.jit, static_argnums=0)
def _by_quadrature(in_tails: bool, copula: Elliptical, margins: Margins) -> Array:
    (u, v), plane = margins[0], copula._plane(margins)
    return (plane.tail_cdf if in_tails else plane.cdf)(u, v, copula.corr)


_pair_cdf = jax.custom_jvp(_by_quadrature, nondiff_argnums=(0,))


def _known_derivatives(
    in_tails: bool, primals: tuple[Elliptical, Margins], tangents: PyTree
) -> tuple[Array, Array]:
    """Plackett's identity and the conditional cdfs, in place of differentiating the quadrature."""
    (copula, margins), (copula_dot, margins_dot) = primals, tangents
    value = _pair_cdf(in_tails, copula, margins)
    change = jnp.zeros_like(value)
    # The other margins are functions of u and the parameters, so their tangents add nothing new.
    if not is_constant(u_dot := margins_dot[0]):
        by_u, by_v = copula._conditional_cdf(margins, 0), copula._conditional_cdf(margins, 1)
        change += u_dot[0] * by_u + u_dot[1] * by_v
    if not is_constant(copula_dot.corr):
        change += copula_dot.corr * copula._plane(margins).slope(copula.corr)
    for name in copula._traits.parameters_in_margins:
        if not is_constant(dot := getattr(copula_dot, name)):
            change += dot * _slope_in(name, in_tails, copula, margins[0])
    return value, change


@functools.partial(jax.jit, static_argnums=(0, 1))
def _slope_in(name: str, in_tails: bool, copula: Elliptical, u: Array) -> Array:
    def cdf(value: Array) -> Array:
        moved = copula._replace(**{name: value})
        return _by_quadrature(in_tails, moved, moved._margins(u))

    return jax.jacfwd(cdf)(getattr(copula, name))


_pair_cdf.defjvp(_known_derivatives, symbolic_zeros=True)
