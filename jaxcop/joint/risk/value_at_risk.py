"""A portfolio's value at risk under a copula (Fermanian and Scaillet, section 5)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxcop.core.checks import brief, check_integer, position_of, refuse_unused
from jaxcop.core.labels import has_names
from jaxcop.core.notices import warn
from jaxcop.core.options import NanPolicy
from jaxcop.core.types import ArrayLike, Distribution
from jaxcop.families.model import Family
from jaxcop.fitting.result import FitResult
from jaxcop.fitting.run import warn_if_undetermined
from jaxcop.goodness_of_fit.result import GofResult, copula_of, fit_of
from jaxcop.joint.dependence import Dependence
from jaxcop.joint.margins.empirical import EmpiricalMargin
from jaxcop.joint.refit import lacks_design_of, warn_if_covariates_are_lost, with_design_of
from jaxcop.joint.risk.exact import exact_risk
from jaxcop.joint.risk.measures import Risk, checked_levels, empirical_risk
from jaxcop.joint.risk.result import RiskResult, risk_result
from jaxcop.joint.risk.simulation import simulated_risk
from jaxcop.joint.sources import empirical_margins
from jaxcop.joint.stack import Stack
from jaxcop.joint.transformations import concrete_only
from jaxcop.models.choice import fitted_copula
from jaxcop.procedures.support import SAME_IN_ANY_ORDER, Support, data_of
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data
from jaxcop.samples.sample import DataLike

_DEFAULT_DRAWS = 1_000_000


def _is_by_name(weights: Any, labels: list[str | int]) -> bool:
    """A Series is read in order only if its index cannot be meant for the columns' labels."""
    if not hasattr(weights, "iloc"):
        return isinstance(weights, Mapping)
    index = list(weights.index)
    if not set(index).isdisjoint(labels):
        return True
    if has_names(labels):
        return weights.index.dtype.kind not in "iu"
    return labels != list(range(len(labels))) and index != list(range(len(index)))


def _positions(weights: Any, labels: list[str | int]) -> np.ndarray:
    """The position in each column. Several lots of one column add up."""
    columns, lots = list(range(len(labels))), weights
    if _is_by_name(weights, labels):
        columns = [position_of(name, labels, "weights") for name, _ in weights.items()]
        lots = [lot for _, lot in weights.items()]
    lots = np.array(lots)
    if not (lots.shape == (len(columns),) and lots.dtype.kind in "iuf" and np.isfinite(lots).all()):
        raise ValueError(
            f"weights must be {len(labels)} finite numbers, one for each column, or a dict of them "
            f"by name, not {brief(weights)}"
        )
    return np.bincount(np.array(columns, int), lots, len(labels)).astype(float)


def _as_copula(model: Any, data: Data) -> Distribution:
    if isinstance(model, str | type):
        return fitted_copula(data, model)
    fit, copula = fit_of(model), copula_of(model)
    warn_if_undetermined(fit)
    fitted = [] if fit is None else list(fit.columns)
    if has_names(fitted) and has_names(data.labels) and fitted != data.labels:
        raise ValueError(f"the fit is to the columns {fitted}; pass those, in that order")
    dim, needed = data.ranks.dim, "sample" if data.ranks.dim > 2 else "cdf"
    if not hasattr(copula, needed) or getattr(copula, "dim", None) != dim:
        raise ValueError(
            f"copula must be a family's name, or a copula of {dim} dimensions with a method "
            f"{needed}, not {brief(copula)}"
        )
    return copula


def _as_fitted(data: Data, fit: FitResult | None) -> Data:
    """The data with the weights and the censoring that the fit allowed for."""
    warn_if_covariates_are_lost(fit, data)
    if fit is None or not lacks_design_of(fit, data := with_design_of(fit, data)):
        return data
    cause = "the fit allowed for censored values or weights, and the margins of these data do not"
    if fit.n == data.ranks.n:
        raise ValueError(f"{cause}; pass the Sample that was fitted, or for other data fit.copula")
    warn(f"{cause}; if they have any, pass a Sample, and if not, pass fit.copula")
    return data


def _warn_of_misuse(data: Data, positions: np.ndarray, level: float) -> None:
    if data.values.min() >= 0 and positions.min() >= 0:
        warn(
            "no value is negative, so as returns these data never lose; if they are losses, such "
            "as claims, negate the weights or use Joint.risk"
        )
    if data.ranks.n * (1 - level) < 1 - 1e-9:
        warn(
            f"the level {level} lies beyond {data.ranks.n} rows, and empirical margins cannot "
            "extrapolate, so the risk may be far larger; Joint.risk takes the margin "
            "'pareto-tails'"
        )


def _warn_of_censored_losses(margins: list[EmpiricalMargin], positions: np.ndarray) -> None:
    for margin, position in zip(margins, positions, strict=True):
        if position < 0 and (mass := margin.censored_mass):
            warn(
                f"a share of {mass:.2g} of column {margin.label!r} lies beyond its largest value, "
                "which is censored, and is placed at that value, so the risk may be larger; "
                "Joint.risk takes a margin such as 'pareto-tail'"
            )


@concrete_only
@Support(
    "value_at_risk",
    weights=True,
    censored="with a copula",
    clusters=SAME_IN_ANY_ORDER,
    time_series=SAME_IN_ANY_ORDER,
    covariates=False,
    own_family=True,
    needs_numbers=True,
    needs_distinct=False,
    own_keywords=("weights",),
)
def value_at_risk(
    data: DataLike,
    weights: ArrayLike | Mapping[Any, float],
    copula: Distribution | Family | FitResult | GofResult | None = None,
    level: float | Sequence[float] = 0.99,
    *,
    n_resamples: int | None = None,
    rng: Rng = None,
    nan_policy: NanPolicy = "raise",
) -> RiskResult:
    """The value at risk and the expected shortfall of a portfolio, with empirical margins.

    The value at risk is the smallest x with P(L <= x) >= level for the loss L = -sum_j w_j Y_j,
    where each return Y_j has its empirical distribution and the copula joins them. The expected
    shortfall is x + E max(L - x, 0) / (1 - level). Both are exact for two columns, and simulated
    for more. The margins are those of ``Joint``, so they have the weights and censoring of a fit.
    ``Joint.risk`` takes fitted margins, any loss and conditions, and has intervals.

    Args:
        data: returns, with two or more columns: an array, a dict of columns, a frame, or a
            ``Sample``, which can hold sampling weights and censoring.
        weights: the position in each column; a short one is negative. In a dict or a Series by
            name, a column that is left out has none, and one that is repeated has the sum.
        copula: a copula or the result of a fit, used as it is; an estimate such as
            ``BetaCopula(data)``; a family's name or class, to fit; or None for the observed losses
            alone.
        level: the probability that the loss is at most the value at risk, or a list of them.
        n_resamples: for more than two columns, the number of draws; None is a million.

    Returns:
        A ``RiskResult``, in the returns' units.

    Warns:
        JaxcopWarning: if the columns look like prices or losses, or the level lies beyond the data.

    References:
        Fermanian and Scaillet (2003), equation (12).

    Examples:
        >>> import jax, jaxcop as jc
        >>> returns = jax.scipy.special.ndtri(jc.Clayton(2.0).sample(jax.random.key(0), 2000))
        >>> result = jc.value_at_risk(returns, [0.5, 0.5], jc.Frank.from_tau(0.5))
        >>> result.estimate < result.empirical < result.empirical_shortfall
        True
    """
    levels = checked_levels(level, 0.99)
    checked = _as_fitted(data_of(data), fit_of(copula))
    if copula is None and checked.ranks.censored is not None:
        raise ValueError("censored values hide the observed losses; pass a copula or a family")
    positions = _positions(weights, checked.labels)
    is_simulated = copula is not None and checked.ranks.dim > 2
    if not is_simulated:
        refuse_unused("an exact result", n_resamples=n_resamples is not None, rng=rng is not None)
    _warn_of_misuse(checked, positions, max(levels))
    seed = as_seed(rng) if is_simulated else None
    risk = empirical = empirical_risk(-positions @ checked.values, checked.ranks.weights, levels)

    margins = empirical_margins(checked)
    _warn_of_censored_losses(margins, positions)
    model = None if copula is None else _as_copula(copula, checked)
    if model is not None and seed is None:
        risk = exact_risk(model, margins, positions, levels)
    elif model is not None and seed is not None:
        draws = _DEFAULT_DRAWS if n_resamples is None else n_resamples
        draws = check_integer("n_resamples", draws, math.ceil(1 / (1 - max(levels))), 10**8)
        stack = Stack(Dependence(model), [margins])
        stacked = simulated_risk(stack, levels, lambda x: -positions * x, {}, {}, draws, seed)
        risk = Risk(*(field[0] for field in stacked))._replace(allocated=None)
    return risk_result(
        risk,
        level,
        empirical if checked.ranks.censored is None else None,
        seed=seed,
        model=None if model is None else repr(model),
        weights=positions,
        n=checked.ranks.n,
        columns=tuple(checked.labels),
        **checked.design.fields,
    )
