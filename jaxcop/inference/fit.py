"""Fitting a family to raw data."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxcop.families.base import Copula
from jaxcop.fitting.distance import L2
from jaxcop.fitting.estimate import (
    Estimate,
    as_fit_method,
    check_dimension,
    fit_sample,
    parameter_influence,
)
from jaxcop.fitting.method import FitMethod
from jaxcop.fitting.model import Family, Model, Sample, as_model
from jaxcop.inference.data import Data, read_data
from jaxcop.inference.notices import warn
from jaxcop.inference.seeds import Rng, as_seed, key_of
from jaxcop.inference.storage import Result
from jaxcop.inference.text import table
from jaxcop.numerics.arrays import Tree, check_choice
from jaxcop.ranks.ranking import Ranks, break_ties
from jaxcop.resampling.driver import split_key
from jaxcop.resampling.serial import Serial, standard_error_of_mean
from jaxcop.statistics.gof import TIE_RULES


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result, kind="fit"):
    """What ``fit`` returns.

    Attributes:
        family: the family's name, with any held parameters.
        copula: the fitted copula.
        params: all its parameters, by name.
        standard_error: those of the estimated parameters, by name.
        loglik, aic, bic: the pseudo-log-likelihood at the fit, and the criteria built on it.
        converged, at_boundary: the flags of ``Estimate``.
        method, ties, seed: how the fit was made; there is a seed only if ties were broken.
        n, columns: the number of rows used, and the columns' names or numbers.
        lags: the lags that the standard errors allow for; None for independent rows.
    """

    family: str
    copula: Copula
    params: dict[str, float]
    standard_error: dict[str, float]
    loglik: float
    aic: float
    bic: float
    converged: bool
    at_boundary: bool
    method: str
    ties: str
    seed: int | None
    n: int
    columns: tuple[str | int, ...]
    lags: int | None = None

    def __str__(self) -> str:
        errors = {name: f"{error:.3g}" for name, error in self.standard_error.items()}
        rows = [
            (name, f"{value:.6g}", errors.get(name, "fixed")) for name, value in self.params.items()
        ]
        lines = [
            f"{self.family} copula fitted by {self.method} to {self.n} rows",
            table(("parameter", "estimate", "std. error"), rows, "<>>"),
            f"log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        if self.lags is not None:
            lines.append(f"standard errors for a time series, over {self.lags} lags")
        if self.ties == "random":
            lines.append(f"ties broken at random, seed {self.seed}")
        return "\n".join(lines + [f"warning: {flag}" for flag in self._flags])

    @property
    def _flags(self) -> list[str]:
        return ["fit at the boundary"] * self.at_boundary + ["fit not converged"] * (
            not self.converged
        )


@functools.partial(jax.jit, static_argnums=1)
def _fit(
    model: Model, method: FitMethod, ranks: Ranks, lags: Any
) -> tuple[Estimate, dict[str, Array], Array]:
    sample = Sample.of(ranks, model)
    estimate = fit_sample(model, method, sample)
    influence = parameter_influence(model.starting_at(estimate.copula), method, sample)
    errors = {name: standard_error_of_mean(terms, lags) for name, terms in influence.items()}
    return estimate, errors, estimate.copula._logpdf(sample.points.margins(estimate.copula)).sum()


def in_float64(tree: Tree) -> Tree:
    """Give all parameters one type, whatever they had, so that one compiled program serves."""
    return jax.tree.map(np.float64, tree)


def with_ties_broken(data: Data, seed: int) -> Data:
    return data._replace(ranks=jax.device_get(break_ties(split_key(key_of(seed))[0], data.ranks)))


def fit_data(
    data: Data, model: Model, method: FitMethod, tie_seed: int | None, lags: Any
) -> FitResult:
    """Fit checked data, whose ties were broken with ``tie_seed`` if that is given."""
    check_dimension(model, data.ranks.dim)
    estimate, errors, loglik = jax.device_get(_fit(in_float64(model), method, data.ranks, lags))
    copula, n = jax.tree.map(float, estimate.copula), data.ranks.n
    result = FitResult(
        family=model.name,
        copula=copula,
        params={name: getattr(copula, name) for name in copula._charts},
        # Where the likelihood has no curvature to invert, the data do not bound the parameter.
        standard_error={
            name: math.inf if np.isnan(errors[name]) else float(errors[name]) for name in model.free
        },
        loglik=float(loglik),
        aic=2 * len(model.free) - 2 * float(loglik),
        bic=math.log(n) * len(model.free) - 2 * float(loglik),
        converged=bool(estimate.converged),
        at_boundary=bool(estimate.at_boundary),
        method=method.name,
        ties="average" if tie_seed is None else "random",
        seed=tie_seed,
        n=n,
        columns=tuple(data.labels),
        lags=None if lags is None else int(lags),
    )
    _warn_of_flags(result, data)
    return result


def _warn_of_flags(result: FitResult, data: Data) -> None:
    subject = f"the {result.method} fit {result.copula}"
    if not result.converged:
        warn(
            f"{subject} did not converge; pass a copula with other values as the start, or "
            "try another fit method"
        )
    if not result.at_boundary:
        return
    if result.copula._is_irregular():
        cause = (
            "is limited by the edge of the family's support, where standard errors do not "
            "hold; 'itau' is not"
        )
    else:
        cause = "is at the boundary of the family's range, where standard errors do not hold"
    hint = ""
    if data.spearman_rho < 0 and (result.copula._is_irregular() or result.copula._only_positive()):
        hint = (
            ". The dependence is negative: rotate the data by negating one column, or choose "
            "another family"
        )
    warn(f"{subject} {cause}{hint}")


def fit(
    data: Any,
    family: Family,
    method: str | L2 = "mpl",
    *,
    fixed: Mapping[str, Any] | None = None,
    optimizer: Any = None,
    ties: str = "average",
    rng: Rng = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: str = "raise",
) -> FitResult:
    """Fit a copula family to the ranks of the data, with standard errors.

    ``"mpl"`` maximises sum_i log c(U_i) over the pseudo-observations U_i = rank / (n + 1);
    ``"itau"`` and ``"irho"`` match Kendall's tau and Spearman's rho (Kojadinovic, Yan and Holmes
    2011, section 3). The standard errors allow for the ranking, and hold if the family is wrong.

    Args:
        data: raw observations of shape (n, 2): an array, nested lists, a dict of columns, or a
            pandas or Polars frame.
        family: a name such as ``"gumbel"`` or ``"t4"``, a class, or a copula to start from.
        method: ``"mpl"``, ``"itau"``, ``"irho"``, ``"l2"`` (the nearest density) or an ``L2``.
        fixed: parameters to hold, such as ``{"df": 4}``.
        optimizer: for ``"l2"``, an optax optimiser in place of L-BFGS.
        ties: ``"average"`` ranks, or ``"random"`` to break ties.
        rng: the seed for ``ties="random"``.
        time_series: whether the rows are a stationary series in time order, so that the standard
            errors have to allow for serial dependence.
        lags: how far that dependence reaches; None chooses from the data.
        nan_policy: ``"raise"``, or ``"omit"`` to leave out incomplete rows.

    Example:
        >>> import jaxcop as jc
        >>> result = jc.fit(jc.load_engel(), "gumbel")
        >>> print(f"{result.params['theta']:.2f} +- {result.standard_error['theta']:.2f}")
        4.18 +- 0.27
    """
    model = as_model(family, fixed)
    fitter = as_fit_method("method", method, model, optimizer)
    if check_choice("ties", ties, TIE_RULES) != "random" and rng is not None:
        raise ValueError('rng has no effect on this fit; leave it out, or pass ties="random"')
    serial = Serial.checked(time_series, lags)
    checked = read_data(data, model.start.dim, nan_policy, time_series)
    with jax.enable_x64():
        chosen = serial.choose(checked.ranks)
        if ties != "random":
            return fit_data(checked, model, fitter, None, chosen)
        seed = as_seed(rng)
        return fit_data(with_ties_broken(checked, seed), model, fitter, seed, chosen)
