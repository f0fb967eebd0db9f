"""A hash of the code that this process runs. It is imported first, before a file can change."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _stamps() -> list[tuple[Path, int, int, int]]:
    try:
        statuses = {path: path.stat() for path in sorted(_PACKAGE.rglob("*.py"))}
    except OSError:  # a file was removed while the folder was read
        return []
    return [(path, at.st_size, at.st_mtime_ns, at.st_ctime_ns) for path, at in statuses.items()]


_AT_IMPORT = _stamps()


@functools.cache
def hash_of_code() -> str | None:
    """A hash of the imported sources; None if they are unreadable, as in a zip, or have changed."""
    try:
        code = b"".join(path.read_bytes() for path, *_ in _AT_IMPORT)
    except OSError:
        return None
    return hashlib.sha256(code).hexdigest() if code and _stamps() == _AT_IMPORT else None
