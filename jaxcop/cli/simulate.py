"""The command ``jaxcop simulate``."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from jaxcop.applications.joint.joint import Joint
from jaxcop.core.checks import check_integer
from jaxcop.inference.fit import fit
from jaxcop.inference.inputs.sample import Sample
from jaxcop.inference.inputs.seeds import as_seed
from jaxcop.inference.results.fit import FitResult

_MOST_DRAWS = 10**7


class Simulation(NamedTuple):
    columns: dict[str, np.ndarray]
    fit: FitResult
    seed: int


def given_values(text: str) -> dict[str, float]:
    try:
        pairs = (each.rsplit("=", 1) for each in text.split(","))
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise argparse.ArgumentTypeError(f"write COLUMN=NUMBER for each, not {text!r}") from None


def simulate(
    data: Sample,
    family: str,
    n_draws: int = 1000,
    given: dict[Any, float] | None = None,
    rng: int | None = None,
) -> Simulation:
    n, seed = check_integer("--n-draws", n_draws, 1, _MOST_DRAWS), as_seed(rng)
    fitted = fit(data, family)
    draws = Joint(fitted, data).sample(n, given, seed)
    return Simulation({str(name): np.asarray(draws[name]) for name in data.columns}, fitted, seed)
