"""Notes, warnings, errors and progress on standard error, as text or as JSON lines."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from dbmine.journal import log, progress_log, sql_log
from dbmine.masking import mask
from dbmine.printable import printable

_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.as_json = False
        self.shows_progress = False
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == progress_log.name:
            if self.shows_progress:
                self._show_progress(**{x: getattr(record, x) for x in ("task", "done", "total")})
            return
        is_sql, message = record.name == sql_log.name, mask(record.getMessage())
        if self.as_json:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            level = "sql" if is_sql else record.levelname.lower()
            line = json.dumps({"time": time, "level": level, "message": message})
        elif is_sql:
            line = printable(message, lines=True)
        else:
            line = _PREFIXES.get(record.levelno, "") + printable(message)
        print(line, file=sys.stderr)

    def end_progress(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _show_progress(self, task: str, done: int, total: int | None) -> None:
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}"),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.start()
        for old in self._bar.tasks:
            if old.description == task:
                self._bar.update(old.id, completed=done, total=total)
                return
            self._bar.remove_task(old.id)
        self._bar.add_task(task, completed=done, total=total)


_handler = _Handler()
end_progress = _handler.end_progress


@contextmanager
def to_standard_error(format: str) -> Iterator[None]:
    """Show dbmine's log while a command runs."""
    log.addHandler(_handler)
    configure(format, quiet=False)
    try:
        yield
    finally:
        end_progress()
        log.removeHandler(_handler)
        for logger in (log, progress_log):
            logger.setLevel(logging.NOTSET)


def configure(format: str, *, quiet: bool) -> None:
    """Apply `--log-format` and `--quiet`."""
    _handler.as_json = format == "json"
    _handler.shows_progress = sys.stderr.isatty() and not quiet and not _handler.as_json
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    progress_log.setLevel(logging.DEBUG)
