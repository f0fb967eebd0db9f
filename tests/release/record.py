"""Write the pins.

With a release checked out, ``python -m tests.release.record`` pins it. After a correction,
``python -m tests.release.record CALL ...`` records those calls anew, beside the released values.
"""

import json
import sys
from pathlib import Path

from jaxcop.resampling.precision import MAY_ROUND
from tests.release.calls import CALLS, result_of
from tests.release.surface import command_surface, python_surface


def read(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text())


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    Path(__file__).with_name(f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    MAY_ROUND.set(False)  # the pins hold every digit
    if corrected := sys.argv[1:]:
        write("corrected", read("corrected") | {name: result_of(name) for name in corrected})
    else:
        write("names", python_surface())
        write("flags", command_surface())
        write("results", {name: result_of(name) for name in CALLS})
        write("corrected", {})
