"""What the experiment scripts share: options, CSV files, and agreement with published tables."""

import argparse
import csv
import math
import shutil
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxcop as jc

HERE = Path(__file__).parent
PUBLISHED = HERE / "papers" / "published"
PICTURES = HERE.parent / "docs" / "images"
STAMPS = "commits.txt"
Row = dict[str, Any]

FAMILIES = {
    "clayton": jc.Clayton,
    "gumbel": jc.Gumbel,
    "frank": jc.Frank,
    "gaussian": jc.Gaussian,
    "t4": jc.StudentT,
    "plackett": jc.Plackett,
}


def parser(description: str, parts: list[str]) -> argparse.ArgumentParser:
    """The options of every paper's script."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    scale = parser.add_mutually_exclusive_group()
    scale.add_argument(
        "--quick",
        dest="scale",
        action="store_const",
        const="quick",
        help="a small part, in about a minute",
    )
    scale.add_argument(
        "--full", dest="scale", action="store_const", const="full", help="the paper's own scale"
    )
    parser.set_defaults(scale="standard")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument(
        "--output", type=Path, help="default: results beside the script, or its quick/ or full/"
    )
    parser.add_argument("--seed", type=int, default=0)
    return parser


def output_folder(options: argparse.Namespace, script: str) -> Path:
    results = Path(script).parent / "results"
    folder = options.output or (results if options.scale == "standard" else results / options.scale)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def run_parts(
    description: str, script: str, parts: list[Callable[[argparse.Namespace], Iterable[Row]]]
) -> None:
    """Run the chosen parts of a script, and write each one's rows to "script-part.csv"."""
    by_name = {part.__name__: part for part in parts}
    options = parser(description, list(by_name)).parse_args()
    for name in options.only:
        rows = []
        for row in by_name[name](options):
            print(row, flush=True)
            rows.append(row)
        write_csv(output_folder(options, script) / f"{Path(script).stem}-{name}.csv", rows)


def picture_folder(output: Path) -> Path:
    """The manual shows the pictures of the standard results."""
    return PICTURES if output == HERE / "papers" / "results" else output


def true_copulas(families: list[str], taus: list[float]) -> dict[str, jc.Copula]:
    """Copulas labelled as in "clayton 0.25"."""
    return {f"{name} {tau}": FAMILIES[name].from_tau(tau) for tau in taus for name in families}


def percent_of(
    event: Callable[[np.ndarray, int], Any], source: Any, n: int, datasets: int, seed: int
) -> Any:
    """How often ``event(data, seed)`` holds for draws from a copula or a ``sampler(key, n)``.

    It is a Python loop, so the event may call the functions that take raw data.
    """
    sampler = getattr(source, "sample", source)
    with jax.enable_x64():
        keys = jax.random.split(jax.random.key(seed), datasets)
        samples = np.asarray(jax.jit(jax.vmap(lambda key: sampler(key, n)))(keys))
    events = [event(data, seed * datasets + k) for k, data in enumerate(samples)]
    return np.round(100 * np.mean(events, axis=0), 1).tolist()


def read_table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def read_csv(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_csv(path: Path, rows: list[Row], quietly: bool = False) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(
            file, list({name: None for row in rows for name in row}), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
    stamp(path)
    if not quietly:
        print(f"wrote {path}")


def stamp(path: Path) -> None:
    """Note, in a file beside a result, the commit whose code has made it."""
    stamps, command = path.parent / STAMPS, ["git", "-C", HERE, "rev-parse", "--short", "HEAD"]
    commit = shutil.which("git") and subprocess.run(command, capture_output=True, text=True).stdout
    known = dict(map(str.split, stamps.read_text().splitlines())) if stamps.exists() else {}
    known[path.name] = (commit or "unknown").strip()
    stamps.write_text("".join(f"{name} {known[name]}\n" for name in sorted(known)))


def beside_published(
    row: Any, published: str | None, published_datasets: int, points: float
) -> Row:
    """A study's rejection rate or coverage in percent, and whether it is within ``points`` or three
    standard errors of the published one. The error is that of the difference of two simulations."""
    rate = row.coverage if row.rejection_rate is None else row.rejection_rate
    ours = {
        "n_datasets": row.n_datasets,
        "percent": round(100 * rate, 2),
        "standard_error": round(100 * row.standard_error, 2),
    }
    if published is None:
        return ours | {"published": "", "agrees": ""}
    theirs = float(published) / 100
    error = math.hypot(row.standard_error, math.sqrt(theirs * (1 - theirs) / published_datasets))
    gap = abs(rate - theirs)
    return ours | {"published": published, "agrees": gap <= max(points / 100, 3 * error) + 1e-12}


def report_agreement(rows: list[Row]) -> None:
    compared = [row for row in rows if row["agrees"] != ""]
    misses = [row for row in compared if not row["agrees"]]
    print(f"{len(compared) - len(misses)} of {len(compared)} cells agree with the paper")
    for row in misses:
        print(
            "  " + ", ".join(f"{name} {value}" for name, value in row.items() if name != "agrees")
        )
