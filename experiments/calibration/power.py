"""The power of the test of constancy, where tau rises from 0.2 to 0.5 along a covariate."""

import argparse
from collections.abc import Iterator

from experiments import common
from experiments.calibration.cells import RISING, Cell
from experiments.calibration.table import simulate
from experiments.calibration.varying import finds_slope


def constancy(options: argparse.Namespace) -> Iterator[common.Row]:
    for case in RISING:
        found = simulate(Cell(finds_slope, case, {}, 2), options.scale, options.seed)
        yield {"family": case.family, "n_datasets": found["n_datasets"], "percent": found["errs"]}


if __name__ == "__main__":
    common.run_parts(__doc__, __file__, [constancy])
