"""The calibration table in brief, as docs/validation.md shows it."""

import collections
from collections.abc import Iterator

from experiments import common
from experiments.calibration.table import FOLDER, PROCEDURES, verdict

_COLUMNS = ("right", "conservative", "liberal", "fails", "warns")
_OF_DEFAULTS = collections.defaultdict(
    str, samples=", awkward samples", covariates=", with covariates"
)
_OF_OPTIONS = {"parts": "with a `Norm`", "covariates": "with categories or ratings"}


def lines() -> Iterator[str]:
    yield "| Procedure | Cells | Right | Conservative | Liberal | Fails | Warns | Range, unwarned |"
    yield "| --- " * 8 + "|"
    for name in PROCEDURES:
        rows = common.read_csv(FOLDER / f"{name}.csv")
        procedure, _, others = name.partition("-")
        for label, group in (
            (
                f"`{procedure}`" + _OF_DEFAULTS[others],
                [row for row in rows if not row["options"]],
            ),
            (
                f"`{procedure}`, " + _OF_OPTIONS.get(others, f"other {others or 'options'}"),
                [row for row in rows if row["options"]],
            ),
        ):
            if group:
                verdicts = [verdict(name, row) for row in group]
                errs = [float(row["errs"]) for row in group if verdict(name, row) != "warns"]
                counts = " | ".join(str(verdicts.count(each) or "") for each in _COLUMNS)
                span = f"{min(errs):.1f} to {max(errs):.1f}" if errs else ""
                yield f"| {label} | {len(group)} | {counts} | {span} |"


if __name__ == "__main__":
    print(*lines(), sep="\n")
