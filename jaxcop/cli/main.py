"""The command: compare copula families on a CSV file."""

import argparse
import json
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from jaxcop.cli.reader import read_columns
from jaxcop.fitting.estimate import FIT_METHODS
from jaxcop.inference.compare import DEFAULT_FAMILIES, compare
from jaxcop.inference.engel import CREDIT, load_engel
from jaxcop.inference.notices import JaxcopWarning
from jaxcop.statistics.gof import METHODS
from jaxcop.statistics.hypothesis import ESTIMATORS, STATISTICS

_EXAMPLES = """examples:
  jaxcop                                  the built-in data
  jaxcop claims.csv --fit-method itau --seed 1
  jaxcop returns.csv --columns DAX,CAC --families gaussian,t4,t
"""


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jaxcop",
        description=(
            "Fit and test copula families on two columns of data, and list them best first."
        ),
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="a CSV file (default: Engel's household data)")
    add("--columns", type=_names, metavar="A,B", help="two names, or numbers from 1")
    add("--families", type=_names, metavar="A,B,...", help=f"default: {','.join(DEFAULT_FAMILIES)}")
    add("--method", choices=METHODS, default="auto", help="how p-values are found (default: auto)")
    add("--fit-method", choices=list(FIT_METHODS), default="mpl", help="default: mpl")
    add("--statistic", choices=STATISTICS, default="cvm", help="default: cvm")
    add("--estimator", choices=ESTIMATORS, default="empirical", help="default: empirical")
    add("--n-resamples", type=int, default=999, metavar="B", help="default: 999")
    add(
        "--nan-policy",
        choices=("raise", "omit"),
        default="raise",
        help="omit drops incomplete rows",
    )
    add("--seed", type=int, help="repeats a run (default: a fresh seed, which is printed)")
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--version", action="version", version=f"jaxcop {version('jaxcop')}")
    return parser


def _report(options: argparse.Namespace) -> str:
    if options.file is not None:
        source, data = (
            options.file,
            read_columns(options.file, options.columns, options.nan_policy == "omit"),
        )
    elif options.columns is None:
        source, data = CREDIT, load_engel()
    else:
        raise ValueError("--columns needs a file; the built-in data have only two")
    comparison = compare(
        data,
        options.families,
        method=options.method,
        fit_method=options.fit_method,
        statistic=options.statistic,
        estimator=options.estimator,
        n_resamples=options.n_resamples,
        nan_policy=options.nan_policy,
        rng=options.seed,
    )
    if options.json:
        return json.dumps(comparison.to_dict())
    omitted = len(next(iter(data.values()))) - comparison.best.fit.n
    note = f" (incomplete rows left out: {omitted})" if omitted else ""
    return f"{source}\nColumns {' and '.join(data)}{note}\n{comparison}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", JaxcopWarning)
            report = _report(options)
    except OSError as error:
        print(f"jaxcop: error: cannot read {options.file}: {error.strerror}", file=sys.stderr)
        return 2
    except (ValueError, FloatingPointError) as error:
        print(f"jaxcop: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    for warning in caught:
        print(f"jaxcop: warning: {warning.message}", file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    print(report.encode(encoding, "backslashreplace").decode(encoding))
    return 0
