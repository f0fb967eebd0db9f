"""A compiled program, which several threads may run at once."""

import dataclasses
import threading
from typing import Any

import jax

from jaxcop.execution.threads import cores

# A batched call into LAPACK holds one thread of XLA's pool, which has one for each core, while it
# waits for the others to do the work. If such calls hold them all, the process hangs.
_TURNS = threading.Semaphore(max(cores() // 2, 1))


@dataclasses.dataclass(frozen=True, eq=False)
class Executable:
    """``compiled`` is None if the traced program was over its budget, and so was not compiled."""

    compiled: Any
    bytes_needed: int
    batches_lapack: bool = False

    def __call__(self, *arrays: Any) -> Any:
        if not self.batches_lapack:
            return self.compiled(*arrays)
        with _TURNS:
            return jax.block_until_ready(self.compiled(*arrays))
