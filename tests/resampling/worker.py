"""Prints a test's replicates and a study's records, on whatever devices this process is given.

Arguments: a checkpoint path, then optionally a coordinator's port and this process's number.
"""

import json
import sys

import jax
import numpy as np

import jaxcop as jc
from jaxcop.resampling.precision import exact_replicates
from jaxcop.resampling.seeds import as_seed
from tests.support import normal_data


@exact_replicates()
def results(checkpoint, **options):
    # Neither 4 devices nor 2 divide these counts.
    test = jc.gof_test(normal_data(), "clayton", fit_method="itau", n_resamples=301, **options)
    tests = {"gumbel": jc.gof("gumbel", fit_method="itau", n_resamples=19)}
    table = jc.power_study(
        {"c": jc.Clayton(1.0)}, tests, n=40, n_datasets=45, checkpoint=checkpoint, **options
    )
    resumed = jc.power_study(
        {"c": jc.Clayton(1.0)}, tests, n=40, n_datasets=45, checkpoint=checkpoint
    )
    assert resumed.rows == table.rows
    with np.load(checkpoint) as stored:
        records = stored["cell_0"].tolist()
    return {
        "replicates": test.null_distribution.tolist(),
        "records": records,
        "rate": table[0].rejection_rate,
    }


if __name__ == "__main__":
    checkpoint, *cluster = sys.argv[1:]
    if cluster:
        address = f"127.0.0.1:{cluster[0]}"
        jax.distributed.initialize(address, 2, int(cluster[1]), coordinator_bind_address=address)
    report = results(checkpoint, rng=5) | {
        "devices": jax.device_count(),
        "fresh_seed": as_seed(None),
    }
    print("\n" + json.dumps(report))
