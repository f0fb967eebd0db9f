"""The command's arguments."""

import argparse
from pathlib import Path
from typing import NoReturn

from jaxcop.cli.commands import ANALYSES, NAN_POLICY, REPORT_FLAGS, Command
from jaxcop.cli.design import DESIGN_FLAGS, names
from jaxcop.cli.terminal import plain
from jaxcop.core.version import __version__

COMMANDS = {name: command.purpose for name, command in ANALYSES.items()}
COMMANDS["cache"] = "show, clear or fill the cache of compiled programs"
_EXAMPLES = {name: command.examples for name, command in ANALYSES.items()}
_EXAMPLES["cache"] = ["jaxcop cache fill --rows 200 1000"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"jaxcop: error: {plain(message)}; see {self.prog} --help\n")


def _add_data(parser: argparse.ArgumentParser, command: Command) -> None:
    add = parser.add_argument_group("data").add_argument
    add("file", nargs="?", help="CSV or xlsx; - is standard input (default: Engel's households)")
    add("--columns", type=names, metavar="A,B", help="names, or numbers from 1 (default: all data)")
    add("--returns", action="store_true", help="the columns are prices: use their log returns")
    for name, flag in DESIGN_FLAGS.items():
        # A command accepts a flag that it cannot allow for, so as to name the commands that can.
        text = flag.settings["help"] if command.takes(name) else argparse.SUPPRESS
        add(f"--{name}", **flag.settings).help = text
    add(
        "--missing",
        type=names,
        action="extend",
        metavar="[COLUMN=]CODE,...",
        help="codes for a missing value, as in --missing=-999,99; such rows are left out",
    )
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row has names")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="the sheet of a workbook")
    add("--table", type=int, metavar="N", help="which of several tables in the file (default: 1)")


def _add_analysis(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("analysis").add_argument
    for flag, settings in (ANALYSES[command].flags | NAN_POLICY).items():
        add(flag, **settings)
    add(
        "--seed",
        dest="rng",
        type=int,
        metavar="N",
        help="the random seed, to repeat a run (default: a fresh one)",
    )


def _add_output(parser: argparse.ArgumentParser, command: str) -> None:
    parser.set_defaults(json=False, csv=False, report=None)
    output = parser.add_argument_group("output")
    add = output.add_argument
    if command != "simulate":
        either = output.add_mutually_exclusive_group().add_argument
        either("--json", action="store_true", help="print the whole result as JSON")
        either("--csv", action="store_true", help="print the result's table as CSV")
    add("--plot", type=Path, metavar="FILE", help="save a plot: .png, .pdf or .svg")
    if command == "compare":
        add("--report", type=Path, metavar="FILE", help="write one HTML page, with plots")
        for flag, settings in REPORT_FLAGS.items():
            add(flag, **settings)
    add("--no-cache", action="store_true", help="keep no compiled programs for the next run")


def parser_for(command: str | None) -> argparse.ArgumentParser:
    """The parser of a command. That of None is for compare, and also lists the commands."""
    listed = "\n".join(f"  {name:16}{purpose}" for name, purpose in COMMANDS.items())
    overview = (
        f"Which copula fits your data?\n\ncommands, each with its own --help:\n{listed}\n\n"
        "The options below are those of compare."
    )
    examples = [line for name in ([command] if command else COMMANDS) for line in _EXAMPLES[name]]
    subject = "action" if command == "cache" else "file"
    parser = _Parser(
        prog=f"jaxcop {command or ''}".strip(),
        usage=f"jaxcop {command or '[command]'} [{subject}] [options]",
        description=COMMANDS[command] if command else overview,
        epilog="examples:\n  " + "\n  ".join(examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--version", action="version", version=f"jaxcop {__version__}")
    if command == "cache":
        add("action", nargs="?", choices=("show", "clear", "fill"), default="show")
        add(
            "--rows", type=int, nargs="+", metavar="N", help="sizes to fill (default: all to 2,048)"
        )
        return parser
    _add_data(parser, ANALYSES[command or "compare"])
    _add_analysis(parser, command or "compare")
    _add_output(parser, command or "compare")
    return parser
