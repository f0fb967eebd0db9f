"""What every copula offers: checked parameters, and public methods."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import as_levels, as_points, check_integer, check_key
from jaxcop.core.tracing import is_traced, library_for
from jaxcop.core.types import AnyArray, ArrayLike, Scalar
from jaxcop.families import evaluation
from jaxcop.families.conditional import sample_given
from jaxcop.families.formulas import Formulas
from jaxcop.families.parameters import check_dim, check_scalars, format_parameter, structure_of
from jaxcop.families.protocol import Concordance
from jaxcop.families.stacks import stack_shape

_ROTATE = "rotate the copula by 90 degrees for the other sign"
_RANGE_OF_SIGN = {0: "(-1, 1)", 1: f"[0, 1); {_ROTATE}", -1: f"(-1, 0]; {_ROTATE}"}


class TailDependence(NamedTuple):
    """The limits of P(V <= t | U <= t) as t falls to 0 and of P(V > t | U > t) as it rises to 1."""

    lower: Array
    upper: Array


def _given_values(column: int, values: ArrayLike, n: int) -> AnyArray:
    u = as_levels(values)
    if u.shape not in ((), (n,)) or not (is_traced(u) or ((u > 0) & (u < 1)).all()):
        raise ValueError(
            f"given[{column}] must be one number, or {n}, strictly between 0 and 1, not "
            f"{values!r}; for values in the data's units use Joint"
        )
    return u.reshape(-1)


class Copula(Formulas):
    """A copula: an immutable pytree whose leaves are its parameters.

    Every method works under ``jit``, ``vmap`` and ``grad``. Points have shape (..., dim). A stack
    of copulas, as ``vmap`` returns it, is broadcast against the leading axes of the points.

    References:
        Nelsen (2006), An Introduction to Copulas.

    Examples:
        >>> import jax, jaxcop as jc
        >>> slope = jax.grad(lambda copula: copula.cdf([0.5, 0.5]))(jc.Clayton(2.0))
        >>> print(f"{slope.theta:.4f}")
        0.0342
    """

    def __post_init__(self) -> None:
        check_dim(self)
        scalars = [name for name, transform in self._transforms.items() if transform.size == 1]
        check_scalars(self, scalars)
        self._validate()

    def __repr__(self) -> str:
        values = [f"{name}={format_parameter(getattr(self, name))}" for name in self._transforms]
        if self.dim != 2:
            values.append(f"dim={self.dim}")
        values += [f"{name}={value!r}" for name, value in structure_of(self).items()]
        return f"{type(self).__name__}({', '.join(values)})"

    def cdf(self, u: ArrayLike) -> Array:
        """The distribution function C(u) = P(U <= u).

        It is exact on the faces of the unit cube and constant beyond them.
        """
        return evaluation.cdf(self, as_points(u, self.dim))

    def survival(self, u: ArrayLike) -> Array:
        """The joint survival function: P(U > u) in every coordinate.

        In two dimensions a small value keeps its relative accuracy. In more, an Archimedean
        copula's is a sum of 2^dim cdfs, with their absolute error.
        """
        return evaluation.survival(self, as_points(u, self.dim))

    def kendall_function(self, t: ArrayLike) -> Array:
        """Kendall's function K(t) = P(C(U) <= t) (Genest and Rivest 1993), in the shape of ``t``.

        Above two dimensions it is exact for Archimedean copulas. For the others it comes from
        16,384 fixed draws, with a standard error of at most 0.004, and its gradient is a kernel
        estimate from the same draws.

        Args:
            t: levels from 0 to 1.
        """
        return evaluation.kendall_function(self, as_levels(t))

    def logpdf(self, u: ArrayLike) -> Array:
        """The log density: -inf off the support, and on a face the value just inside."""
        return evaluation.logpdf(self, as_points(u, self.dim))

    def pdf(self, u: ArrayLike) -> Array:
        """The density, the derivative of C in every coordinate."""
        return jnp.exp(self.logpdf(u))

    def partial(self, u: ArrayLike, j: int) -> Array:
        """The h-function dC/du_j: the conditional cdf of the other coordinates given U_j = u_j."""
        return evaluation.partial(
            self, as_points(u, self.dim), check_integer("j", j, 0, self.dim - 1)
        )

    def rosenblatt(self, u: ArrayLike) -> Array:
        """The Rosenblatt transform: each coordinate's conditional cdf given the earlier ones."""
        return evaluation.rosenblatt(self, as_points(u, self.dim))

    def inverse_rosenblatt(self, w: ArrayLike) -> Array:
        """The inverse of ``rosenblatt``, which turns independent uniforms into draws."""
        return evaluation.inverse_rosenblatt(self, as_points(w, self.dim))

    def sample(self, key: Array, n: int, given: Mapping[int, ArrayLike] | None = None) -> Array:
        """Simulate ``n`` random draws, of shape (n, dim), strictly inside the unit cube.

        Args:
            given: the values of some columns by their number from 0, as in ``{0: 0.9}``: one
                value, or one for each draw. The other columns are drawn given those.
        """
        key, n = check_key(key), check_integer("n", n, 0)
        if given is None or (isinstance(given, Mapping) and not given):
            return evaluation.sample(self, key, n)
        if not isinstance(given, Mapping) or len(given) >= self.dim:
            raise ValueError(
                f"given must be a dict with at most {self.dim - 1} of the columns, such as "
                f"{{0: 0.9}}, not {given!r}"
            )
        if stack_shape(self):
            raise ValueError("a stack of copulas takes no given columns; use jax.vmap")
        columns = tuple(check_integer("a column of given", j, 0, self.dim - 1) for j in given)
        values = [_given_values(j, given[j], n) for j in columns]
        xp = library_for(values)
        return sample_given(self, key, n, columns, xp.stack(xp.broadcast_arrays(*values)))

    def kendall_tau(self) -> Array:
        """Kendall's tau, 4 E C(U, V) - 1: a number, or a matrix if the pairs may differ."""
        return evaluation.summary(self, "tau")

    def spearman_rho(self) -> Array:
        """Spearman's rho, 12 E UV - 3."""
        return evaluation.summary(self, "rho")

    def gini_gamma(self) -> Array:
        """Gini's gamma, 4 int C(u, u) + C(u, 1 - u) du - 2."""
        return evaluation.summary(self, "gamma")

    def blomqvist_beta(self) -> Array:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return evaluation.summary(self, "beta")

    def tail_dependence(self) -> TailDependence:
        """The coefficients of lower and upper tail dependence."""
        return TailDependence(*evaluation.summary(self, "tails"))

    @classmethod
    def from_tau(cls, tau: Scalar, **others: Any) -> Self:
        """The copula of this family with a given Kendall's tau (inversion of tau).

        A tau outside the family's range is an error. A traced one gives the nearest member.

        Args:
            tau: a number between -1 and 1.
            **others: the other arguments of the family, such as ``df`` or ``dim``.
        """
        return cls._from_measure("tau", tau, others)

    @classmethod
    def from_rho(cls, rho: Scalar, **others: Any) -> Self:
        """The copula of this family with a given Spearman's rho, like ``from_tau``.

        Args:
            rho: a number between -1 and 1.
            **others: the other arguments of the family, such as ``df`` or ``dim``.
        """
        return cls._from_measure("rho", rho, others)

    @property
    def _is_bivariate(self) -> bool:
        """Whether the family has no member of more dimensions."""
        return True

    @classmethod
    def _default(cls, dim: int = 2, **others: Any) -> Self:
        """The member from which searches start."""
        names = [field.name for field in dataclasses.fields(cls) if not field.kw_only]
        return cls(dim=dim, **dict(zip(names, cls._pair_start, strict=False)) | others)

    @classmethod
    def _from_measure(cls, measure: Concordance, target: Any, others: dict[str, Any]) -> Self:
        if np.ndim(target) != 0:
            raise TypeError(f"{measure} must be one number; use jax.vmap for several")
        if not getattr(cls, "_pair_transforms", None):
            raise TypeError(f"{cls.__name__} has no parameter of its own that {measure} could set")
        start = cls._default(**others)
        name, sign = next(iter(start._transforms)), start._traits.sign
        cannot = f"{cls.__name__} cannot have {measure} = {target}: its range is"
        if not is_traced(target) and not (abs(target) < 1 and target * sign >= 0):
            raise ValueError(f"{cannot} {_RANGE_OF_SIGN[sign]}")
        value, at_end = evaluation.matching_value(start, measure, target)
        member = start._replace(**{name: value})
        if not is_traced(at_end, member) and at_end:
            reached = float(evaluation.summary(member, measure))
            if abs(reached - target) > 2e-3:
                raise ValueError(f"{cannot} narrower, and ends at {reached:.4g}")
        return member

    def _require(self, name: str, holds: Callable[[float], bool], rule: str) -> None:
        """Refuse a concrete parameter for which ``holds`` is false."""
        value = getattr(self, name)
        if not is_traced(value) and not holds(float(value)):
            raise ValueError(f"{type(self).__name__} needs {rule}, but {name} is {float(value):g}")
