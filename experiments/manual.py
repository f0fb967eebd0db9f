"""Run the examples of the manual, and write what they print into the pages.

A ``text`` block straight after a ``python`` block is that block's output. The tests check it,
and likewise the table of what each procedure supports.
"""

import argparse
import contextlib
import io
import re
import tempfile
from pathlib import Path

import jaxcop.plot  # noqa: F401  (its pictures declare themselves)
from experiments import common
from jaxcop.procedures.support import SUPPORT, Support
from jaxcop.samples.features import FEATURES

ROOT = common.HERE.parent
EXAMPLE = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE
)
SUPPORT_HEADING = (
    "| Call | Ties | Categories | Weights | Censoring | Missing | Clusters | Time series "
    "| Covariates | Columns | Your family |\n"
)
PAGES = {
    path.name: path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if EXAMPLE.search(path.read_text())
}


def with_fresh_output(text: str) -> str:
    """The page after its blocks have run in order. They may write files to the current folder."""
    variables = {"__name__": "example"}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example[1], variables)
        output = f"\n```text\n{printed.getvalue()}```\n" if printed.getvalue() else ""
        return f"```python\n{example[1]}```\n{output}"

    return EXAMPLE.sub(run, text)


def _features(support: Support) -> list[str]:
    columns = f"{support.fewest_columns}" + " or more" * (support.most_columns is None)
    allows = support.allows
    features = [allows["ties"], not support.needs_numbers]
    features += [allows[feature.name] for feature in FEATURES]
    features += [allows["time_series"], allows["covariates"], columns]
    features.append(support.own_family or "takes none")
    return [{True: "yes", False: "no"}.get(each, each) for each in features]


def support_table() -> str:
    """What goes with what, from the declarations. Procedures that are alike share a row."""
    alike: dict[str, list[str]] = {}
    for name in sorted(
        SUPPORT, key=lambda name: ("." in name, not SUPPORT[name].allows["weights"], name.lower())
    ):
        alike.setdefault(" | ".join(_features(SUPPORT[name])), []).append(f"`{name}`")
    rows = [f"| {', '.join(names)} | {features} |\n" for features, names in alike.items()]
    return SUPPORT_HEADING + "| --- " * 11 + "|\n" + "".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=list(PAGES), help="names such as ties.md")
    for name in parser.parse_args().pages:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            text = with_fresh_output(PAGES[name].read_text())
            for picture in Path(folder).glob("*.png"):
                if f"images/{picture.name}" in text:
                    (common.PICTURES / picture.name).write_bytes(picture.read_bytes())
        text = re.sub(re.escape(SUPPORT_HEADING) + r"(\|.*\n)*", support_table(), text)
        PAGES[name].write_text(text)
        print(f"wrote {name}", flush=True)


if __name__ == "__main__":
    main()
