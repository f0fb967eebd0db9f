"""Figures 1 and 2 and Tables 1 to 4 of Omelka, Gijbels and Veraverbeke (2009).

accuracy    the estimators' distances from the true copula (Figure 1)
bandwidths  the same for "ll" at fixed bandwidths (Figure 2)
ratios      the normal rule over the best bandwidth of "transform" (Table 1)
power       levels and powers of the tests, at warp speed (Tables 2 to 4)

The figures need matplotlib. A stopped power study resumes from its checkpoint.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxcop as jc
from experiments import common

KERNEL_METHODS = ["ll", "lls", "mr", "mrs", "transform"]
KEYS = ("tau", "true_family", "null_family", "statistic", "estimator")
MODELS = {"Frank, tau 0.25": ("frank", 0.25), "Clayton, tau 0.75": ("clayton", 0.75)}
AXIS = np.linspace(0, 1, 101)

# Table 1 by family and tau: KS and CM at n = 50, then at n = 150
PUBLISHED_RATIOS = {
    ("clayton", 0.25): (1.20, 1.28, 1.13, 1.27),
    ("clayton", 0.75): (1.53, 2.00, 1.38, 2.08),
    ("frank", 0.25): (1.23, 1.38, 1.21, 1.47),
    ("frank", 0.75): (1.53, 2.04, 1.55, 2.07),
    ("gaussian", 0.25): (1.28, 1.37, 1.20, 1.36),
    ("gaussian", 0.75): (1.26, 1.62, 1.24, 1.60),
}


class Scale(NamedTuple):
    accuracy_samples: int
    bandwidth_samples: int
    ratio_cases: int
    power_datasets: int
    taus: list[float]
    nulls: list[str]
    estimators: list[str]


EVERYTHING = (
    [0.25, 0.5, 0.75],
    ["clayton", "gumbel", "frank", "gaussian", "t4"],
    ["empirical", *KERNEL_METHODS],
)
SCALES = {
    "quick": Scale(200, 100, 1, 300, [0.25], ["frank"], ["empirical", "lls"]),
    "standard": Scale(2000, 300, 6, 1000, *EVERYTHING),
    "full": Scale(10_000, 2000, 6, 10_000, *EVERYTHING),
}


def draw(family: str, tau: float, n: int, count: int, seed: int) -> tuple[jc.Copula, jax.Array]:
    copula = common.FAMILIES[family].from_tau(tau)
    return copula, copula.sample(jax.random.key(seed), count * n).reshape(count, n, 2)


@jax.jit
def true_values(copula: jc.Copula, samples: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The pseudo-observations, and the copula at them and on the grid."""
    u = jax.vmap(jc.pseudo_obs)(samples)
    return u, copula.cdf(u), copula.cdf(jnp.stack(jnp.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1))


@functools.partial(jax.jit, static_argnums=0)
def distances(
    method: str, bandwidth: float | None, u: jax.Array, at_sample: jax.Array, on_grid: jax.Array
) -> jax.Array:
    """KS and CM, as the paper scales them, for each sample."""

    def of_sample(sample: tuple[jax.Array, jax.Array]) -> jax.Array:
        u, truth = sample
        if method == "empirical":
            estimate = jc.EmpiricalCopula(u)
            grid = estimate.cdf(jnp.stack(jnp.meshgrid(AXIS, AXIS, indexing="ij"), axis=-1))
        else:
            estimate = jc.KernelCopula(u, method, bandwidth)
            grid = estimate.cdf_grid(AXIS, AXIS)
        return jnp.stack(
            [jnp.max(jnp.abs(grid - on_grid)), jnp.sum((estimate.cdf(u) - truth) ** 2)]
        )

    return jax.lax.map(of_sample, (u, at_sample), batch_size=20).T


def box_figure(results: dict[str, dict[str, np.ndarray]], xlabel: str, table: Path) -> np.ndarray:
    """One row of box plots for each model, and the quartiles as CSV."""
    import matplotlib.pyplot as plt

    _, panels = plt.subplots(2, 2, figsize=(10, 6.5), layout="constrained")
    rows = []
    for pair, (model, by_label) in zip(panels, results.items(), strict=True):
        for k, (panel, name) in enumerate(zip(pair, ("KS", "CM"), strict=True)):
            panel.boxplot([values[k] for values in by_label.values()], showfliers=False)
            panel.set_xticks(range(1, len(by_label) + 1), list(by_label), fontsize=8)
            panel.set(title=model, xlabel=xlabel, ylabel=f"{name} distance from the true copula")
            for label, values in by_label.items():
                quartiles = np.quantile(values[k], [0.25, 0.5, 0.75]).round(5)
                rows.append(
                    {"model": model, "distance": name, "case": label}
                    | dict(
                        zip(("lower_quartile", "median", "upper_quartile"), quartiles, strict=True)
                    )
                )
    common.write_csv(table, rows)
    return panels


def accuracy(scale: Scale, seed: int, folder: Path) -> None:
    results = {}
    for model, (family, tau) in MODELS.items():
        truth = true_values(*draw(family, tau, 150, scale.accuracy_samples, seed))
        results[model] = {
            method: np.asarray(distances(method, None, *truth)) for method in scale.estimators
        }
    path = common.picture_folder(folder) / "ogv_accuracy.png"
    box_figure(results, "estimator", folder / "ogv_accuracy.csv")[0, 0].figure.savefig(path, dpi=80)


def bandwidths(scale: Scale, seed: int, folder: Path) -> None:
    results, chosen, widths = {}, [], np.linspace(0.04, 0.4, 10)
    for model, (family, tau) in MODELS.items():
        truth = true_values(*draw(family, tau, 150, scale.bandwidth_samples, seed))
        results[model] = {"none": np.asarray(distances("empirical", None, *truth))}
        results[model] |= {f"{h:.2f}": np.asarray(distances("ll", h, *truth)) for h in widths}
        chosen.append(
            np.quantile(
                jax.vmap(lambda u: jc.KernelCopula(u, "ll").bandwidth)(truth[0]), [0.25, 0.75]
            )
        )
    path = common.picture_folder(folder) / "ogv_bandwidths.png"
    panels = box_figure(
        results,
        "bandwidth of ll (shaded: middle half of the rule's choices)",
        folder / "ogv_bandwidths.csv",
    )
    for pair, quartiles in zip(panels, chosen, strict=True):
        for panel in pair:
            panel.axvspan(*np.interp(quartiles, widths, np.arange(len(widths)) + 2), alpha=0.25)
    panels[0, 0].figure.savefig(path, dpi=80)


def ratios(scale: Scale, seed: int, folder: Path) -> None:
    rows, candidates = [], np.geomspace(0.7, 3.5, 9)
    for (family, tau), published in list(PUBLISHED_RATIOS.items())[: scale.ratio_cases]:
        for n, theirs in ((50, published[:2]), (150, published[2:])):
            truth = true_values(*draw(family, tau, n, scale.bandwidth_samples, seed))
            rule = 2 * float(
                jc.normal_bandwidth(tau, n)
            )  # the table is for the rule before halving
            means = np.array(
                [np.mean(distances("transform", rule / r, *truth), axis=1) for r in candidates]
            )
            for name, curve, their_ratio in zip(("KS", "CM"), means.T, theirs, strict=True):
                centre = np.clip(np.argmin(curve), 1, len(curve) - 2)
                near = slice(centre - 1, centre + 2)
                square, linear, _ = np.polyfit(np.log(candidates[near]), curve[near], 2)
                ratio = round(float(np.exp(-linear / (2 * square))), 2)
                rows.append(
                    {
                        "family": family,
                        "tau": tau,
                        "n": n,
                        "distance": name,
                        "ratio": ratio,
                        "published": their_ratio,
                    }
                )
    common.write_csv(folder / "ogv_ratios.csv", rows)


def power(scale: Scale, seed: int, folder: Path) -> None:
    published = {
        tuple(row[key] for key in KEYS): row["percent_rejected"]
        for row in common.read_csv(common.PUBLISHED / "kernel_power.csv")
    }
    rows = []
    for null in scale.nulls:
        tests = {
            f"{null} {statistic} {estimator}": jc.gof(
                null, "parametric", fit_method="itau", statistic=statistic, estimator=estimator
            )
            for statistic in ("cvm", "ks", "ise")
            for estimator in scale.estimators
        }
        table = jc.power_study(
            common.true_copulas(list(common.FAMILIES), scale.taus),
            tests,
            n=150,
            n_datasets=scale.power_datasets,
            warp_speed=True,
            rng=seed,
            checkpoint=folder / f"ogv_{null}_{seed}.checkpoint",
        )
        for row in table:
            true_family, tau = row.copula.split()
            cell = (tau, true_family, *row.test.split())
            their_datasets = 6000 if true_family == null else 1500
            figures = common.beside_published(row, published.get(cell), their_datasets, points=4)
            rows.append(dict(zip(KEYS, cell, strict=True)) | figures)
    common.write_csv(folder / "ogv_power.csv", rows)
    common.report_agreement(rows)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, bandwidths, ratios, power)}
    options = common.parser(__doc__, list(parts)).parse_args()
    jax.config.update("jax_enable_x64", True)
    for name in options.only:
        parts[name](SCALES[options.scale], options.seed, common.output_folder(options, __file__))


if __name__ == "__main__":
    main()
