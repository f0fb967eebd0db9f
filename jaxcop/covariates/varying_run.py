"""Fitting a parameter that is linear in covariates, on checked data."""

import math

import jax
import numpy as np

from jaxcop.core.notices import warn
from jaxcop.core.tracing import cast
from jaxcop.covariates.constancy import score_test
from jaxcop.covariates.leverage import (
    check_informative,
    warn_of_thin_slopes,
    without_empty_levels,
    without_isolated_rows,
)
from jaxcop.covariates.linear import VaryingLikelihood
from jaxcop.covariates.margins import margins_of
from jaxcop.covariates.varying_result import VaryingFit, design_matrix, term_names
from jaxcop.execution.platforms import in_float64
from jaxcop.families.model import Model
from jaxcop.fitting.run import LARGEST_BIAS_FOR_STANDARD_ERRORS
from jaxcop.procedures.screening import warn_if_serially_dependent
from jaxcop.samples.covariates import ranges_of
from jaxcop.samples.data import Data
from jaxcop.samples.short_series import warn_if_too_short
from jaxcop.samples.strong_dependence import warn_if_too_dependent
from jaxcop.samples.variance import Variance

_FEWEST_ROWS = 100
# A parameter has left its range if it stands at an end in more than this share of the rows.
_MOSTLY = 0.5


def variance_given(
    data: Data, terms: np.ndarray, for_coverage: bool = False, matrix: np.ndarray | None = None
) -> Variance:
    """The design's estimator of variance, with lags from ``terms`` (m, n) that have no trend.

    ``matrix`` is the design matrix, if they are the influence on its coefficients.
    """
    design = data.design
    if design.has_few_rows(_FEWEST_ROWS):
        warn(
            f"with fewer than {_FEWEST_ROWS} rows, standard errors and p-values are unreliable; "
            "collect more data"
        )
    if not design.has_dependent_rows:
        # A category's coefficient moves only with its rows, whose runs look like autocorrelation.
        series = terms if matrix is None else np.sum(matrix.T * terms, axis=0, keepdims=True)
        # Winsorise, so that two adjacent outliers do not look like autocorrelation.
        bounded = np.clip(series, *np.quantile(series, [0.05, 0.95], axis=1, keepdims=True))
        warn_if_serially_dependent(data.ranks, terms=bounded)
    variance = design.variance(data.ranks, terms, for_coverage)
    warn_if_too_short(data, variance.n_lags, for_coverage)
    return variance


def _standardised(design: np.ndarray, names: list[str]) -> np.ndarray:
    """The matrix that gives the columns of a design matrix mean 0 and variance 1."""
    spreads = np.append(1, design[:, 1:].std(axis=0))
    matrix = np.diag(1 / np.where(spreads > 0, spreads, 1))
    matrix[0, 1:] = -design[:, 1:].mean(axis=0) * np.diag(matrix)[1:]
    if np.linalg.matrix_rank(design @ matrix, 1e-7 * len(design) ** 0.5) < len(matrix):
        raise ValueError(f"one of {names[1:]} is collinear with the others; leave it out of along")
    return matrix


@in_float64()
def fit_linear(data: Data, model: Model) -> VaryingFit:
    data = without_isolated_rows(data)
    check_informative(data)
    along = [without_empty_levels(x) for x in data.along]
    names = term_names([x.label for x in along], [x.levels for x in along])
    if len({*names, *model.free[1:]}) < len(names) + model.size - 1:
        raise ValueError(f"a covariate among {names[1:]} is named like a parameter; rename it")
    design = design_matrix([x.values for x in along], [x.levels for x in along])
    matrix, count = _standardised(design, names), len(names)
    likelihood = VaryingLikelihood(
        cast(model, np.float64), margins_of(data), data.design.row_weights, design @ matrix
    )
    start, constant, _ = likelihood.fit(likelihood.start(), likelihood.constants)
    coefficients, varying, converged = likelihood.fit(start, np.arange(len(start)))

    influence = -np.linalg.pinv(varying.hessian) @ likelihood.influence_on_scores(varying)
    variance = variance_given(data, influence[:count], matrix=design @ matrix)
    effect = (
        "the estimate is biased toward independence; dependence_curve of Kendall's tau has no "
        "such bias"
    )
    warn_if_too_dependent(data, LARGEST_BIAS_FOR_STANDARD_ERRORS, effect, model)
    warn_of_thin_slopes(names, design @ matrix, data.design, variance)
    statistic, pvalue = score_test(*likelihood.slope_scores(constant), variance)
    constants = zip(likelihood.links, coefficients[likelihood.constants], strict=True)
    values, rates = np.array([jax.jvp(link.inverse, (z,), (1.0,)) for link, z in constants]).T
    influence = np.vstack([matrix @ influence[:count], rates[1:, None] * influence[count:]])
    errors = np.diag(variance.covariance(influence)) ** 0.5
    errors[np.append(np.full(count, varying.at_end[0]), varying.at_end[1:]) > _MOSTLY] = math.inf
    if not (converged := converged and max(varying.at_end[0], constant.at_end[0]) <= _MOSTLY):
        warn(
            f"the {model.name} copula is at the boundary of its parameter range for many rows, "
            "where standard errors and the p-value are not valid; rotate it, or take a family "
            "that allows dependence of either sign, such as 'frank'"
        )
    names += model.free[1:]
    estimates = [*(matrix @ coefficients[:count]).tolist(), *values[1:].tolist()]
    return VaryingFit(
        family=model.name,
        parameter=model.free[0],
        scale=likelihood.links[0].in_words(model.free[0]),
        params=dict(zip(names, estimates, strict=True)),
        standard_error=dict(zip(names, errors.tolist(), strict=True)),
        statistic=statistic,
        pvalue=pvalue,
        loglik=varying.loglik * data.ranks.n,
        converged=bool(converged),
        copula=jax.tree.map(float, model.with_values(values)),
        along=tuple(str(x.label) for x in along),
        levels=tuple(tuple(map(str, x.levels or ())) for x in along),
        ranges=ranges_of(along),
        n=data.ranks.n,
        columns=tuple(data.labels),
        lags=variance.n_lags,
        **data.design.fields,
    )
