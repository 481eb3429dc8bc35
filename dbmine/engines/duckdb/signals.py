"""Cancelling DuckDB's query when a signal stops the program.

A Python handler that raises makes DuckDB abandon the query and wait for its other threads, but
it does not tell them to stop. One that has a long task then runs to its end. So the interrupt
must come from within the handler, before the exception reaches DuckDB.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import duckdb


@contextmanager
def cancelled_by_signals(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Interrupt the connection's query if, inside the block, a signal's handler raises.

    The program's own handlers still decide whether SIGINT or SIGTERM stops it.
    """
    own = {}
    # Handlers run only in the main thread.
    if threading.current_thread() is threading.main_thread():
        numbers = (signal.SIGINT, signal.SIGTERM)
        own = {int(x): handler for x in numbers if callable(handler := signal.getsignal(x))}

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            own[number](number, frame)
        except BaseException:
            with suppress(duckdb.Error):
                connection.interrupt()
            raise

    try:
        for number in own:
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in own.items():
            if signal.getsignal(number) is handle:
                signal.signal(number, handler)
