"""The last resort of `--memory`: a command stops itself, with advice, before a scheduler would."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dbmine.errors import RunError
from dbmine.memory import watched
from dbmine.resources import available_memory, format_size, parse_memory

# The share of the limit that is left for the step under way to end, and for cleaning up.
_BRAKING_SHARE = 1 / 25


class MemoryFull(RunError):
    """The run was stopped because it was about to pass its limit."""


@contextmanager
def guarded(memory: str | None) -> Iterator[None]:
    """Raise MemoryFull in the block if the whole process is about to pass `memory`.

    Without that limit, it is all that the machine or container has. The block is interrupted by
    SIGINT, on which every engine cancels its query, so the process must be dbmine's own.
    """
    limit = available_memory() if memory is None else parse_memory(memory)
    full = threading.Event()

    def stop() -> None:
        full.set()
        os.kill(os.getpid(), signal.SIGINT)

    try:
        with watched(int(limit * (1 - _BRAKING_SHARE)), stop):
            yield
    except BaseException as error:
        if not full.is_set():
            raise
        cure = "Raise --memory" if memory else "Use a larger machine"
        raise MemoryFull(
            f"Stopped, as the run was about to take more than {format_size(limit)} of memory. "
            f"{cure}, or mine less: a higher --min-support, or fewer items or columns. "
            "Any earlier result is still whole."
        ) from error
