"""Check every high-level procedure on a GPU, or compile its batches for one.

Without options, each case runs on the default device and on two CPU cores. The two results have to
agree, and a seed has to repeat to the last digit. "first" is the seconds of a call that compiles,
and "warm" is the median of three more calls.

With --compile no GPU is needed, but jax[cuda12] or jax[cuda13] is. Each batched procedure is
compiled for an H100 with 16 GB and with 80 GB, at the batch size that jaxcop would choose there. It
has to stay within its memory budget, and to hold no callback to the host.
"""

import argparse
import os
from pathlib import Path

import jax

from experiments import common
from experiments.gpu import comparison, compilation
from experiments.gpu.cases import CASES


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--compile", action="store_true", help="compile for a GPU, and run nothing on one")
    add("--only", nargs="+", default=[""], help="the cases whose names contain one of these words")
    add("--output", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    names = [name for name in CASES if any(word in name for word in options.only)]
    if not names:
        parser.error(f"--only matches none of the cases: {'; '.join(CASES)}")

    os.environ["JAXCOP_CACHE"] = "off"  # or a first call would not compile
    if options.compile:
        os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"
        jax.config.update("jax_platforms", "cpu")
    options.output.mkdir(parents=True, exist_ok=True)
    path, rows = options.output / ("compiled.csv" if options.compile else "timed.csv"), []
    for row in (compilation if options.compile else comparison).rows(names):
        print(", ".join(f"{name}: {x}" for name, x in row.items() if x != ""), flush=True)
        rows.append(row)
        common.write_csv(path, rows, quietly=True)
    if failed := [row["case"] for row in rows if row["fault"]]:
        raise SystemExit(f"{len(failed)} of {len(rows)} failed: {'; '.join(failed)}")
    print(f"All {len(rows)} passed. The table is in {path}.")


if __name__ == "__main__":
    main()
