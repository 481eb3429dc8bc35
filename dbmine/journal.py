"""What a run says about itself: notes, warnings, dropped rows and progress.

Everything goes through the `dbmine` logger, so the caller decides how it looks.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

Step = TypeVar("Step")

log = logging.getLogger("dbmine")
sql_log = logging.getLogger("dbmine.sql")
progress_log = logging.getLogger("dbmine.progress")


@dataclass
class Journal:
    """Logs a run's remarks, and keeps them for its summary."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows_dropped: dict[str, int] = field(default_factory=dict)
    # How each column of a wide table was read.
    columns: dict[str, str] = field(default_factory=dict)
    # The items of each column of numbers or dates, in order.
    ranges: dict[str, list[str]] = field(default_factory=dict)
    # True for the journal of a step whose remarks may not be for the user. It logs nothing.
    is_quiet: bool = False

    def note(self, message: str) -> None:
        """Log a decision that the run took, once."""
        if message not in self.notes:
            self.notes.append(message)
            if not self.is_quiet:
                log.info("%s", message)

    def warn(self, message: str) -> None:
        """Log, once, something that may make the result differ from what the user expects."""
        if message not in self.warnings:
            self.warnings.append(message)
            if not self.is_quiet:
                log.warning("%s", message)

    def take_over(self, quiet: "Journal") -> None:
        """Say what a quiet journal heard, and keep how it read the columns."""
        for message in quiet.notes:
            self.note(message)
        for message in quiet.warnings:
            self.warn(message)
        self.columns, self.ranges = quiet.columns, quiet.ranges

    def dropped(self, reason: str, rows: int) -> None:
        """Count source rows that take no part, under a reason such as `no basket key`."""
        if rows:
            self.rows_dropped[reason] = self.rows_dropped.get(reason, 0) + rows

    def say_dropped(self) -> None:
        """Note how many rows were left out for each reason. Call it once the source is read."""
        for reason, rows in self.rows_dropped.items():
            self.note(f"Left out {rows:,} {'row' if rows == 1 else 'rows'}: {reason}.")

    def copy(self) -> "Journal":
        """Return a journal that starts with these remarks, for one run on an open source."""
        return Journal(list(self.notes), list(self.warnings), dict(self.rows_dropped))


def progress(task: str, done: int = 0, total: int | None = None) -> None:
    """Report the step under way. The record has `task`, `done` and `total` as attributes."""
    progress_log.debug("%s", task, extra={"task": task, "done": done, "total": total})


def tracked(task: str, steps: Sequence[Step]) -> Iterator[Step]:
    """Yield each of the `steps`, and report it as progress in `task` when it begins."""
    for done, step in enumerate(steps):
        progress(task, done, len(steps))
        yield step


@dataclass(frozen=True)
class Stretch:
    """A part of a task, for reporting progress: `size` of its `total` steps, from `start` on."""

    task: str
    start: int
    size: int
    total: int

    def report(self, part: int, parts: int, share: float) -> None:
        """Report that `share` of part number `part` is done, of the stretch's equal `parts`."""
        progress(self.task, self.start + int(self.size * (part + share) / parts), self.total)
