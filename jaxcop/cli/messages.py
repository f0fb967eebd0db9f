"""What the command prints, in its own terms and in what the terminal can show."""

import re
import sys
from typing import TextIO

_AS_FLAGS = {
    r"\btime_series=True": "--time-series",
    "pass clusters= with the label of each row's group": "pass --clusters COLUMN",
    "confidence_interval gives": "jaxcop interval --target FAMILY gives",
    "use their returns, such as the differences of their logarithms": "pass --returns",
    r"\bfit\(data, 'vine'\)": "jaxcop fit --family vine",
    "pass storm_gap": "pass --storm-gap",
    "with change_point_test": "with jaxcop change-point",
    r"\bcross_validate\(data\)": "jaxcop cross-validate",
    r"\bmodel_distance\(data, '([^']+)'\)": r"jaxcop distance --family \1",
}


def show(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    printable = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", text)
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def in_own_terms(text: str, command: str | None) -> str:
    """The text, with the library's functions and options spelled as commands and flags."""
    for pattern, replacement in _AS_FLAGS.items():
        text = re.sub(pattern, replacement, text)
    if command == "fit":
        text = re.sub(r"\bmethod=", "fit_method=", text)
    return re.sub(
        r"""\b(method|fit_method|statistic|estimator|nan_policy|ties|adjust)=["'](\w+)["']""",
        lambda found: f"--{found[1].replace('_', '-')} {found[2]}",
        text,
    )


def complain(kind: str, message: object, command: str | None) -> str:
    """Print one line on standard error, and return its text."""
    text = in_own_terms(" ".join(str(message).split()), command)
    show(f"jaxcop: {kind}: {text}", sys.stderr)
    return text
