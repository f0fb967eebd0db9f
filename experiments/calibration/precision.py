"""How far float32 and brief refits move a p-value or an interval, with one seed and 999 replicates.

Each row compares the default with float64 and full refits, on a sample from the family itself.
"""

import argparse
import math
import warnings
from collections.abc import Iterator

import jax
import numpy as np

import jaxcop as jc
from experiments import common
from jaxcop.resampling.precision import exact_replicates

TIES = {
    "none": lambda u: u,
    "rounded": lambda u: np.floor(300 * u),
    "zeros": lambda u: np.maximum(u - 0.7, 0),
}
# Each strength meets each size, and each kind of ties meets weak and strong dependence.
DESIGN = [
    (-0.5, 30, "none"),
    (0.05, 30, "rounded"),
    (0.5, 30, "none"),
    (0.95, 30, "none"),
    (-0.5, 250, "rounded"),
    (0.05, 250, "none"),
    (0.05, 250, "zeros"),
    (0.5, 250, "zeros"),
    (0.95, 250, "none"),
    (-0.5, 5000, "none"),
    (0.05, 5000, "none"),
    (0.5, 5000, "rounded"),
    (0.95, 5000, "none"),
]
Odds = jc.Archimedean.from_generator(
    lambda u, theta: (1 / u - 1) ** theta,
    inverse=lambda t, theta: 1 / (1 + t ** (1 / theta)),
    theta=(1, math.inf),
)
OTHERS = {
    "joe": jc.Joe(2.5),
    "amh": jc.AliMikhailHaq(0.5),
    "fgm": jc.FarlieGumbelMorgenstern(0.5),
    "galambos": jc.Galambos(1.3),
    "hueslerreiss": jc.HueslerReiss(1.6),
    "gumbel90": jc.Rotated(jc.Gumbel(2.0), 90),
    "bb1": jc.BB1(0.8, 1.7),
    "t": jc.StudentT(0.6, 4.0),
    "tawn": jc.Khoudraji(jc.Gumbel(4.0), (0.4, 0.1)),
    "clayton+gumbel": jc.Mixture([jc.Clayton(4.0), jc.Gumbel(2.0)], [0.5, 0.5]),
    "gumbel": jc.Gumbel(2.0, dim=4),
    Odds: Odds(2.0),
}


def shifts(data: np.ndarray, family: object, method: str = "parametric") -> common.Row:
    """That of the p-value, and the largest of an interval's ends in percent of its length."""

    def both() -> tuple[jc.GofResult, jc.IntervalResult]:
        kind = "bootstrap" if method == "parametric" else method
        with warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
            test = jc.gof_test(data, family, method, rng=0)
            return test, jc.confidence_interval(data, family, kind, rng=0)

    test, interval = both()
    with exact_replicates():
        exact_test, exact = both()
    moved = np.maximum(np.abs(interval.low - exact.low), np.abs(interval.high - exact.high))
    return {
        "rounded": not np.array_equal(test.null_distribution, exact_test.null_distribution),
        "pvalue": exact_test.pvalue,
        "shift of pvalue": round(abs(test.pvalue - exact_test.pvalue), 4),
        "shift of ends": round(
            100 * float(np.max(moved / np.maximum(exact.high - exact.low, 1e-9))), 3
        ),
    }


def draws(copula: jc.Copula, n: int, seed: int) -> np.ndarray:
    with jax.enable_x64():
        return np.asarray(copula.sample(jax.random.key(seed), n))


def covering(options: argparse.Namespace) -> Iterator[common.Row]:
    for name, family in common.FAMILIES.items():
        for k, (tau, n, ties) in enumerate(DESIGN):
            if tau > 0 or name != "gumbel":
                data = TIES[ties](draws(family.from_tau(tau), n, options.seed + k))
                yield {"family": name, "tau": tau, "n": n, "ties": ties} | shifts(data, name)


def others(options: argparse.Namespace) -> Iterator[common.Row]:
    for family, copula in OTHERS.items():
        label = {"family": family if isinstance(family, str) else "own", "columns": copula.dim}
        yield label | {"n": 250} | shifts(draws(copula, 250, options.seed), family)


def multipliers(options: argparse.Namespace) -> Iterator[common.Row]:
    for tau, n in ((0.05, 250), (0.95, 250), (0.5, 5000), (0.95, 5000)):
        data = draws(jc.Frank.from_tau(tau), n, options.seed)
        yield {"family": "frank", "tau": tau, "n": n} | shifts(data, "frank", "multiplier")


if __name__ == "__main__":
    common.run_parts(__doc__, __file__, [covering, others, multipliers])
