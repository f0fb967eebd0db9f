"""The command: read a file, call the high-level functions, and print or draw the result."""

import argparse
import dataclasses
import difflib
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxcop.cli.cache import run_cache_command
from jaxcop.cli.commands import ANALYSES, with_flags
from jaxcop.cli.design import DESIGN_FLAGS
from jaxcop.cli.joint import Simulation
from jaxcop.cli.parser import COMMANDS, parser_for
from jaxcop.cli.pictures import check_output, draw
from jaxcop.cli.reader import Request, Table, read_table
from jaxcop.cli.report import check_report_options, report_page
from jaxcop.cli.terminal import show
from jaxcop.core.notices import JaxcopWarning, advising_the_command
from jaxcop.core.words import in_words
from jaxcop.execution.cache import VARIABLE
from jaxcop.execution.progress import watched
from jaxcop.execution.threads import end_at_once, left_running
from jaxcop.results.tabular import as_csv
from jaxcop.samples.datasets import CREDIT, load_engel
from jaxcop.samples.sample import Sample

# The options that are not passed on to the command's function
_OF_OUTPUT = "json", "csv", "plot", "report", "no_cache"
_OF_DATA = "file", "nan_policy", *Request._fields, *DESIGN_FLAGS
_OF_REPORT = "margins", "periods", "events_per_year"
_MOST_BYTES = 500 * 10**6


def _load(command: str, options: argparse.Namespace) -> tuple[str, Table]:
    """Where the data come from, and the data."""
    passed = {name: value for name, value in vars(options).items() if value is not None}
    request = Request(
        **{name: passed[name] for name in Request._fields if name in passed},
        design={name: passed[name] for name in DESIGN_FLAGS if name in passed},
    )
    if options.file is None:
        if request != Request():
            raise ValueError("--columns and the other options for data need a file")
        return CREDIT, Table(load_engel(), {}, [])
    request = request._replace(
        allow_missing=options.nan_policy in ("omit", "keep"),
        fewest_columns=1 if command == "serial" else 2,
        with_dates=command == "change-point",
    )
    try:
        if options.file == "-":
            raw = sys.stdin.buffer.read(_MOST_BYTES + 1)
        else:
            with open(options.file, "rb") as file:
                raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {options.file}: {error.strerror}") from error
    if len(raw) > _MOST_BYTES:
        raise ValueError("the file is larger than 500 MB; keep only the columns that you need")
    return "standard input" if options.file == "-" else options.file, read_table(raw, request)


def _describe(source: str, table: Table, sample: Sample, result: Any) -> str:
    # The sample does not hold the columns of --along, which may be incomplete too.
    omitted = result.n_omitted if table.along else sample._data.design.fields["n_omitted"]
    heading = f"{'Columns' if len(table.columns) > 1 else 'Column'} {in_words(list(table.columns))}"
    note = f" (incomplete rows left out: {omitted})" if omitted else ""
    return "\n".join([source, heading + note, *(f"Note: {text}" for text in table.notes)])


def _analyse(command: str, options: argparse.Namespace, table: Table, sample: Sample) -> Any:
    withheld = {*_OF_DATA, *_OF_OUTPUT, *(_OF_REPORT if command == "compare" else ())}
    passed = {
        name: value
        for name, value in vars(options).items()
        if name not in withheld and value is not None
    }
    if table.along:
        passed["along"] = table.along
    if command in ("distance", "varying") or (command == "fit" and options.ties != "random"):
        passed.pop("rng", None)  # without a draw, every seed repeats the run
    result = ANALYSES[command].function(sample, **passed)
    if table.dates:
        return dataclasses.replace(result, label=table.dates[result.location])
    return result


def _print_result(
    result: Any, description: str, options: argparse.Namespace, names: list[str]
) -> None:
    """Print the result. With CSV or JSON, the description of the data goes to standard error."""
    if isinstance(result, Simulation):
        margins = "fitted" if options.margins else "the data's"
        description += f"\nDrawn from {result.copula} and {margins} margins, seed {result.seed}"
        rows = np.column_stack(list(result.columns.values())).tolist()
        output = as_csv(list(result.columns), rows)
    elif options.csv:
        output = as_csv(*result._header_and_rows())
    elif options.json:
        output = json.dumps(result.to_dict())
    else:
        show(f"{description}\n{with_flags(str(result), None, names)}", sys.stdout)
        return
    show(description, sys.stderr)
    show(output.removesuffix("\n"), sys.stdout)


def _run(command: str, options: argparse.Namespace, warned: list[str], names: list[str]) -> None:
    """Run one analysis. The names of the file's columns are appended to ``names``."""
    for flag in DESIGN_FLAGS:
        if getattr(options, flag) and not ANALYSES[command].takes(flag):
            able = in_words([name for name, other in ANALYSES.items() if other.takes(flag)])
            raise ValueError(f"{command} cannot allow for --{flag}; the commands {able} can")
    for path, is_picture in ((options.plot, True), (options.report, False)):
        if path is not None:
            check_output(path, is_picture, options.file)
    report_options = {name: getattr(options, name) for name in _OF_REPORT if command == "compare"}
    if options.report is None and any(report_options.values()):
        raise ValueError(
            "--margins, --periods and --events-per-year are for the report; pass --report"
        )
    if options.missing and options.nan_policy is None:
        options.nan_policy = "omit"
    source, table = _load(command, options)
    names += [*table.columns, *table.design.get("covariates", ()), *(table.along or ())]
    if options.no_cache:
        os.environ[VARIABLE] = "off"
        jax.config.update("jax_enable_compilation_cache", False)

    sample = Sample(table.columns, nan_policy=options.nan_policy or "raise", **table.design)
    check_report_options(sample, **report_options)
    result = _analyse(command, options, table, sample)
    description = _describe(source, table, sample, result)
    _print_result(result, description, options, names)
    if options.plot is not None:
        draw(command, sample, result, options.plot)
    if options.report is not None:
        page = report_page(description, sample, result, warned, **report_options)
        options.report.write_text(page, "utf-8", "replace")


def _split_command(words: list[str]) -> tuple[str | None, list[str]]:
    """The command and its arguments. A first word that is not a file may be a mistyped command."""
    if not words or os.path.isfile(words[0]) or "." in words[0] or words[0].startswith("-"):
        return None, words
    if words[0] in COMMANDS:
        return words[0], words[1:]
    if close := difflib.get_close_matches(words[0], COMMANDS, 1):
        parser_for(None).error(f"there is no command or file {words[0]!r}; write {close[0]}")
    return None, words


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    command, words = _split_command(list(sys.argv[1:] if argv is None else argv))
    options = parser_for(command).parse_args(words)
    warned: list[str] = []
    names = [getattr(options, "file", None) or ""]

    def tell(kind: str, message: object) -> str:
        """Print one line on standard error, and return its text."""
        text = with_flags(" ".join(str(message).split()), command, names)
        show(f"jaxcop: {kind}: {text}", sys.stderr)
        return text

    try:
        with (
            warnings.catch_warnings(action="default", category=JaxcopWarning),
            advising_the_command(),
            watched(command or "compare", say=lambda text: tell("note", text)),
        ):
            warnings.showwarning = lambda message, *_, **__: warned.append(tell("warning", message))
            if command == "cache":
                show(run_cache_command(options.action, options.rows), sys.stdout)
            else:
                _run(command or "compare", options, warned, names)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, FloatingPointError, OSError) as error:
        tell("error", error)
        return 2
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        tell("error", "out of memory; take a sample of the rows, or fewer columns")
        return 2
    except KeyboardInterrupt:
        if argv is None and left_running():
            end_at_once()
        return 130
    return 0
