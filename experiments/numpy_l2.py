"""The density test of a Clayton copula in plain NumPy and SciPy, as the benchmark's baseline.

It uses jaxcop's own quadrature, with every table that replicates share computed once.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import rankdata

from jaxcop.estimators.convolution import Smoothing, _convolution_matrix, _lobatto
from jaxcop.statistics.l2 import _COARSE


def cdf(theta: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


def logpdf(theta: float, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    powers = (2 + 1 / theta) * np.log(u**-theta + v**-theta - 1)
    return np.log1p(theta) - (1 + theta) * (np.log(u) + np.log(v)) - powers


def test(data: np.ndarray, fit_method: str, n_resamples: int) -> tuple[float, np.ndarray]:
    """T_n and its replicates."""
    n, generator = len(data), np.random.default_rng(0)
    grid, coarse = (Smoothing().grid(n, 2, float, fineness) for fineness in (1, _COARSE))
    h, kernel, axis, coarse_axis = grid.bandwidth, grid.kernel, grid.axis, coarse.axis
    mass, coarse_mass, nodes = (
        np.asarray(grid.mass()),
        np.asarray(coarse.mass()),
        _lobatto(grid.degree)[1:],
    )
    smooth, smooth_squared = _convolution_matrix(grid, 1), _convolution_matrix(coarse, 2)

    def statistic(x: np.ndarray) -> tuple[float, float]:
        u, v = rankdata(x, axis=0).T / (n + 1)
        first, second = (
            15 / 16 / h * np.maximum(1 - ((axis - w[:, None]) / h) ** 2, 0) ** 2 for w in (u, v)
        )
        estimate = first.T @ second / n

        def distance(theta: float) -> float:
            return np.sum(
                mass * (estimate - smooth @ cdf(theta, nodes[:, None], nodes) @ smooth.T) ** 2
            )

        loss = distance if fit_method == "l2" else lambda theta: -logpdf(theta, u, v).sum()
        theta = minimize_scalar(loss, bounds=(0.01, 20)).x
        squares = np.sum(coarse_mass * np.exp(2 * logpdf(theta, coarse_axis[:, None], coarse_axis)))
        noise = np.sum(
            coarse_mass * (smooth_squared @ cdf(theta, nodes[:, None], nodes) @ smooth_squared.T)
        )
        centred = n * distance(theta) - noise + 2 * squares * kernel.square_integral / h
        return h * centred / (np.sqrt(2 * squares) * kernel.convolved_square_integral), theta

    observed, theta = statistic(data)
    replicates = []
    for _ in range(n_resamples):
        u, w = generator.random((2, n))
        v = ((w ** (-theta / (1 + theta)) - 1) * u**-theta + 1) ** (-1 / theta)
        replicates.append(statistic(np.column_stack([u, v]))[0])
    return observed, np.array(replicates)
