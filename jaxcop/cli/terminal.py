"""Printing text that may come from a user's file, in characters that a terminal can show."""

import re
from typing import TextIO

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """The text with "?" for each control character, including those that change its direction."""
    return _CONTROLS.sub("?", text)


def show(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    printable = plain(text).encode(encoding, "backslashreplace").decode(encoding)
    print(printable, file=stream, flush=True)
