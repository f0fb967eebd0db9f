"""The command ``jaxcop cache``."""

import warnings
from collections.abc import Sequence

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.core.notices import JaxcopWarning
from jaxcop.core.tables import FEWEST_ROWS, MOST_ROWS
from jaxcop.execution.cache import MOST_BYTES, cache_folder, entries, why_unused
from jaxcop.execution.progress import progress_bar
from jaxcop.intervals.confidence_interval import confidence_interval
from jaxcop.model_choice.compare import compare
from jaxcop.numerics.rows import SMALL_CAPACITIES
from jaxcop.shape.symmetry_test import symmetry_test


def run_cache_command(action: str, rows: Sequence[int] | None) -> str:
    """Show, clear or fill the cache, and return a description of its state afterwards."""
    if rows is not None and action != "fill":
        raise ValueError("--rows applies to jaxcop cache fill; leave it out")
    folder, obstacle = cache_folder(), why_unused()
    if action == "fill":
        if obstacle:
            raise ValueError(f"the cache is not in use, because {obstacle}")
        _fill(rows or SMALL_CAPACITIES)
    if folder is None:
        return f"The cache is not in use, because {obstacle}."
    if action == "clear":
        for path in entries(folder):
            path.unlink(missing_ok=True)
    sizes = entries(folder).values()
    used = f"{sum(sizes) / 1e6:.0f} of at most {MOST_BYTES / 1e6:.0f} MB"
    summary = f"{folder}: {len(sizes)} programs, {used}"
    return f"{summary}\nIt is not in use, because {obstacle}." if obstacle else summary


def _fill(sizes: Sequence[int]) -> None:
    """Run the default jobs on two columns of each size."""
    for n in sizes:
        check_integer("--rows", n, FEWEST_ROWS, MOST_ROWS)
    with (
        warnings.catch_warnings(action="ignore", category=JaxcopWarning),
        progress_bar(len(sizes), "sizes", None) as advance,
    ):
        for n in sizes:
            data = np.random.default_rng(0).multivariate_normal([0, 0], [[2, 1], [1, 2]], n)
            # Rounding makes ties, for which the defaults may choose other methods.
            for sample in (data, np.round(data, 3), np.round(data, 2)):
                compare(sample, n_resamples=1, rng=0)
            compare(data, method="parametric", n_resamples=1, rng=0)
            confidence_interval(data, "kendall_tau", n_resamples=39, rng=0)
            symmetry_test(data, n_resamples=1, rng=0)
            advance(1)
