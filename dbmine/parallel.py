"""Work on several threads, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def in_parallel(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], threads: int
) -> Iterator[Outcome]:
    """Yield `work(task)` for each task, in order, computing them on several threads.

    It pays for NumPy's work, which releases the GIL. At most twice as many outcomes as threads wait
    in memory at a time.
    """
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Outcome]] = deque()
        for task in tasks:
            running.append(pool.submit(work, task))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
