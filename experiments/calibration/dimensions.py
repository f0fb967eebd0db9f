"""The level of the goodness-of-fit tests with four columns, and for a family that is not built in.

wide  the default test of true Clayton, Gaussian and t copulas with tau 0.5, at d = 4 and n = 300;
      "tied" has the middle 7% of each column tied
own   both methods for the family of docs/extending.md, at n = 150; the bootstrap at warp speed
"""

import argparse
import math

import jax
import jax.numpy as jnp
import numpy as np

import jaxcop as jc
from experiments import common

# Data sets and replicates
SCALES = {"quick": (20, 99), "standard": (500, 199), "full": (5000, 999)}


def wide(options: argparse.Namespace) -> list[common.Row]:
    (datasets, resamples), rows = SCALES[options.scale], []
    gaussian, t = jc.Gaussian.from_tau(0.5, dim=4), jc.StudentT.from_tau(0.5, dim=4, df=4)
    cases = [
        ("clayton", jc.Clayton(2.0, dim=4), 0),
        ("gaussian", gaussian, 0),
        ("gaussian", gaussian, 10),
        ("t", t, 0),
    ]
    for family, copula, half_tie in cases[:1] if options.scale == "quick" else cases:
        methods = []

        def rejects(u: np.ndarray, seed: int, case: tuple = (family, half_tie, methods)) -> bool:
            ranks = np.argsort(np.argsort(u, axis=0), axis=0)
            data = np.where(np.abs(ranks - 150) <= case[1], 150, ranks)
            result = jc.gof_test(data, case[0], n_resamples=resamples, rng=seed)
            case[2].append(result.method)
            return result.pvalue <= 0.05

        percent = common.percent_of(rejects, copula, 300, datasets, options.seed)
        rows.append(
            {
                "family": family,
                "tied": half_tie > 0,
                "by multipliers": methods.count("multiplier"),
                "n_datasets": datasets,
                "percent": percent,
            }
        )
        print(rows[-1], flush=True)
    return rows


def own(options: argparse.Namespace) -> list[common.Row]:
    datasets, resamples = SCALES[options.scale]

    def odds(u: jax.Array, theta: jax.Array) -> jax.Array:
        return (1 / u - 1) ** theta

    def inverse(t: jax.Array, theta: jax.Array) -> jax.Array:
        return 1 / (1 + jnp.power(t, 1 / theta))

    family, rows = jc.Archimedean.from_generator(odds, inverse=inverse, theta=(1, math.inf)), []
    for method, count in (("multiplier", 2 * datasets), ("parametric", 8 * datasets)):
        table = jc.power_study(
            {"odds": family.from_tau(0.5)},
            {method: jc.gof(family, method, n_resamples=resamples)},
            n=150,
            n_datasets=count,
            warp_speed=method == "parametric",
            rng=options.seed,
        )
        percent = round(100 * table[0].rejection_rate, 1)
        rows.append({"method": method, "n_datasets": count, "percent": percent})
        print(rows[-1], flush=True)
    return rows


def main() -> None:
    parts = {"wide": wide, "own": own}
    options = common.parser(__doc__, list(parts)).parse_args()
    for part in options.only:
        path = common.output_folder(options, __file__) / f"dimensions_{part}.csv"
        common.write_csv(path, parts[part](options))


if __name__ == "__main__":
    main()
