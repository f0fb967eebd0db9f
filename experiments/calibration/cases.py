"""The simulated data of the calibration table, and the true values that go with them."""

import functools
import zlib
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import signal, special, stats

import jaxcop as jc
from experiments import common
from experiments.calibration.kinds import KINDS

AUTOCORRELATION = 0.5
TIES = {
    "none": lambda u: u,
    "rounded": lambda u: np.floor(10 * u),
    "zeros": lambda u: np.maximum(u - 0.4, 0),
    "one coarse": lambda u: np.concatenate([np.floor(5 * u[..., :1]), u[..., 1:]], axis=-1),
}
_BURN_IN = 50
_ROWS_FOR_A_TRUTH = 10**6


class Case(NamedTuple):
    """A serial case drives the copula by autoregressions, which leaves each row's law as it is."""

    family: str
    tau: float
    n: int
    ties: str = "none"
    columns: int = 2
    serial: bool = False
    rows: str = ""  # a key of KINDS

    @property
    def copula(self) -> jc.Copula:
        return _copula(self.family, self.tau, self.columns)

    @property
    def stream(self) -> int:
        return zlib.crc32(repr(self).replace(", rows=''", "").encode())

    def samples(self, count: int, seed: list[int]) -> Any:
        """Data sets of shape (count, n, columns), or a ``Sample`` for each."""
        if self.rows:
            rng = np.random.default_rng(seed)
            return [
                KINDS[self.rows](rng, self._observed, self.n, self.columns) for _ in range(count)
            ]
        noise = np.random.default_rng(seed).normal(size=(count, _BURN_IN + self.n, self.columns))
        if self.serial:
            spread = np.sqrt(1 - AUTOCORRELATION**2)
            noise = signal.lfilter([spread], [1, -AUTOCORRELATION], noise, axis=1)
        return self._observed(noise[:, _BURN_IN:])

    def _observed(self, noise: np.ndarray) -> np.ndarray:
        with jax.enable_x64():
            return TIES[self.ties](np.asarray(self.copula.inverse_rosenblatt(special.ndtr(noise))))


class Trial(NamedTuple):
    """One data set of a case, another like it, and the options for its replicates."""

    case: Case
    data: np.ndarray | jc.Sample
    other: np.ndarray | jc.Sample
    draws: dict[str, int]

    def options(self, given: dict[str, Any]) -> dict[str, Any]:
        draws = {} if given.get("method") == "asymptotic" else self.draws
        return given | draws | ({"time_series": True} if self.case.serial else {})


def misses(result: Any, truth: Any, entry: Any = ...) -> bool:
    return not np.all(np.asarray((result.low <= truth) & (truth <= result.high))[entry])


@functools.cache
def _copula(family: str, tau: float, columns: int) -> jc.Copula:
    with jax.enable_x64():
        return jax.tree.map(float, common.FAMILIES[family].from_tau(tau, dim=columns))


@functools.cache
def true_measure(case: Case, name: str) -> float:
    """That of the first two columns. With ties it is the value on a very large tied sample."""
    if case.ties == "none":
        with jax.enable_x64():
            return float(getattr(case.copula, name)())
    large = case._replace(n=_ROWS_FOR_A_TRUTH, columns=2, serial=False, rows="").samples(1, [0])[0]
    measure = {"kendall_tau": stats.kendalltau, "spearman_rho": stats.spearmanr}[name]
    return float(measure(*large.T).statistic)


@functools.cache
def true_cdf(
    case: Case, points: tuple[tuple[float, ...], ...], derivative: int | None
) -> np.ndarray:
    copula = case.copula
    with jax.enable_x64():
        return np.asarray(
            copula.cdf(points) if derivative is None else copula.partial(points, derivative)
        )
