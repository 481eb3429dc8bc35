"""What the process really holds, and how it gives freed memory back.

A scheduler goes by resident memory. That includes pages which the program has freed but its
allocators keep, and those can be several times what is in use. Only Linux tells a process its
resident memory this cheaply. Elsewhere it reads as 0, and a run keeps to its planned shares.
"""

import ctypes
import mmap
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

_STATISTICS = Path("/proc/self/statm")
# Several threads that fill new pages take memory at up to so many bytes a second.
_FASTEST_GROWTH = 8 * 10**9
_LEAST_PAUSE, _LONGEST_PAUSE = 0.002, 0.5
_one_watcher = threading.Lock()


def resident_bytes() -> int:
    """Return the process's resident memory, or 0 where the system does not tell."""
    try:
        return int(_STATISTICS.read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def give_back() -> None:
    """Return to the system the freed pages that the allocators of NumPy and Arrow keep."""
    if pool := getattr(sys.modules.get("pyarrow"), "default_memory_pool", None):
        pool().release_unused()
    if trim := _malloc_trim():
        trim(0)


class Watcher:
    """Keeps freed memory from carrying the process over a `ceiling` of resident bytes.

    Pages that are given back take time to get again. So it acts only once half of the room that it
    last saw is gone, and a run that is far from its ceiling loses no time.
    """

    def __init__(self, ceiling: int) -> None:
        self._ceiling = ceiling
        self._lowest = resident_bytes()

    def look(self) -> int:
        """Give memory back if it is time to, and return the bytes left below the ceiling."""
        resident = resident_bytes()
        if resident > min(self._ceiling, (self._lowest + self._ceiling) // 2):
            give_back()
            resident = self._lowest = resident_bytes()
        self._lowest = min(self._lowest, resident)
        return self._ceiling - resident


@contextmanager
def watched(ceiling: int, on_full: Callable[[], None] | None = None) -> Iterator[None]:
    """Run a `Watcher` on a thread of its own during the block, unless one is running already.

    That thread calls `on_full`, once, if the memory in use reaches the `ceiling`.
    """
    if not resident_bytes() or not _one_watcher.acquire(blocking=False):
        yield
        return
    watcher, done = Watcher(ceiling), threading.Event()

    def watch() -> None:
        report = on_full
        while True:
            room = watcher.look()
            if room < 0 and report:
                report()
                report = None
            # Above the ceiling nothing is left to prevent, and each look gives memory back.
            pause = room / _FASTEST_GROWTH if room > 0 else _LONGEST_PAUSE
            if done.wait(min(max(pause, _LEAST_PAUSE), _LONGEST_PAUSE)):
                return

    thread = threading.Thread(target=watch, name="dbmine memory", daemon=True)
    try:
        thread.start()
        yield
    finally:
        done.set()
        _one_watcher.release()
        if thread.is_alive():
            thread.join()


@cache
def _malloc_trim() -> Callable[[int], int] | None:
    """Return the GNU C library's function that frees the unused pages within its heaps, if any."""
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
