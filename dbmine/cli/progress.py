"""Progress as a bar on a terminal, or else as an occasional line in the log."""

import time
from collections.abc import Callable
from typing import Any

from dbmine.resources import format_duration

_SECONDS_BETWEEN_LINES = 30


class Clock:
    """Times each task from its first report, to say how long it has left."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.now = now
        # By task: when it began, with how much done, and its latest report.
        self._tasks: dict[str, tuple[float, int, int, int | None]] = {}

    def left(self, task: str, done: int, total: int | None) -> str:
        """Record that `done` of a task's `total` steps are done, and return the time left in words.

        The text is empty until the task has advanced since its first report.
        """
        start, first, last, known = self._tasks.get(task, (0.0, 0, done + 1, total))
        if done < last or total != known or not done:
            start, first = self.now(), done
        self._tasks[task] = (start, first, done, total)
        if not total or done <= first:
            return ""
        return (
            f"about {format_duration((self.now() - start) * (total - done) / (done - first))} left"
        )


class Lines:
    """Shows progress as a line in the log every 30 seconds, so a short run shows none."""

    def __init__(self, say: Callable[[str], None], clock: Clock) -> None:
        self._say, self._clock = say, clock
        self._said = clock.now()

    def show(self, task: str, done: int, total: int | None) -> None:
        """Record a task's progress, and log it if the last line is old enough."""
        left = self._clock.left(task, done, total)
        if self._clock.now() - self._said >= _SECONDS_BETWEEN_LINES:
            self._said = self._clock.now()
            self._say(f"{task}: {done / total:.0%}, {left}." if total and left else f"{task}.")

    def end(self) -> None:
        """Do nothing: unlike a bar, logged lines need no clearing."""


class Bar:
    """Shows progress as a bar on standard error, which is cleared when it ends."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._bar: Any = None

    def show(self, task: str, done: int, total: int | None) -> None:
        """Draw a task's progress, in place of any other task's."""
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}"),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.fields[left]}"),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.start()
        state = {"completed": done, "total": total, "left": self._clock.left(task, done, total)}
        for old in self._bar.tasks:
            if old.description == task:
                self._bar.update(old.id, **state)
                return
            self._bar.remove_task(old.id)
        self._bar.add_task(task, **state)

    def end(self) -> None:
        """Clear the bar."""
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
