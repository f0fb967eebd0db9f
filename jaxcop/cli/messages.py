"""What the command prints, in its own terms and in what the terminal can show."""

import re
import sys
from collections.abc import Iterable
from typing import TextIO

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_AS_FLAGS = {
    r"\btime_series=True": "--time-series",
    "pass clusters= with the label of each row's group": "pass --clusters COLUMN",
    "confidence_interval gives": "jaxcop interval --target FAMILY gives",
    "use their returns, such as the differences of their logarithms": "pass --returns",
    r"\bfit\(data, 'vine'\)": "jaxcop fit --family vine",
    "pass storm_gap": "pass --storm-gap",
    r"replace (\S+) by NaN and pass nan_policy=\"omit\"": r"pass --missing=\1",
    r"\bn_resamples\b": "--n-resamples",
    r", or VineSearch\(depth=3\),?": "",
    r"\bdependence_curve\(data\)": "jaxcop curve",
    "with change_point_test": "with jaxcop change-point",
    r"\bcross_validate\(data\)": "jaxcop cross-validate",
    r"\bmodel_distance\(data, '([^']+)'\)": r"jaxcop distance --family \1",
}


def plain(text: str) -> str:
    """The text with "?" for each control character, including those that change its direction."""
    return _CONTROLS.sub("?", text)


def show(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    printable = plain(text).encode(encoding, "backslashreplace").decode(encoding)
    print(printable, file=stream, flush=True)


def in_own_terms(text: str, command: str | None, names: Iterable[str] = ()) -> str:
    """The text, with the library's functions and options spelled as commands and flags.

    The user's own ``names`` stay as they are, even if they look like those.
    """
    if alike := [name for name in names if name in text and _translated(name, command) != name]:
        return alike[0].join(in_own_terms(part, command, alike) for part in text.split(alike[0]))
    return _translated(text, command)


def _translated(text: str, command: str | None) -> str:
    for pattern, replacement in _AS_FLAGS.items():
        text = re.sub(pattern, replacement, text)
    if command == "fit":
        text = re.sub(r"\bmethod=", "fit_method=", text)
    return re.sub(
        r"""\b(method|fit_method|statistic|estimator|nan_policy|ties|adjust)=["'](\w+)["']""",
        lambda found: f"--{found[1].replace('_', '-')} {found[2]}",
        text,
    )


def complain(kind: str, message: object, command: str | None, names: Iterable[str] = ()) -> str:
    """Print one line on standard error, and return its text."""
    text = in_own_terms(" ".join(str(message).split()), command, names)
    show(f"jaxcop: {kind}: {text}", sys.stderr)
    return text
