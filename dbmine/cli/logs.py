"""Notes, warnings, errors and progress on standard error, as text or as JSON lines."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial

from dbmine.cli.progress import Bar, Clock, Lines
from dbmine.journal import log, progress_log, sql_log
from dbmine.masking import mask
from dbmine.printable import printable

_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.as_json = False
        self.progress: Bar | Lines | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == progress_log.name:
            if self.progress:
                self.progress.show(*(getattr(record, x) for x in ("task", "done", "total")))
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
        if self.progress:
            self.progress.end()


_handler = _Handler()
end_progress = _handler.end_progress


@contextmanager
def to_standard_error(format: str) -> Iterator[None]:
    """Show dbmine's log on standard error, as `text` or `json`, inside the `with` block."""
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
    end_progress()
    _handler.progress = Lines(partial(log.info, "%s"), Clock())
    if sys.stderr.isatty() and not quiet and not _handler.as_json:
        _handler.progress = Bar(Clock())
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    progress_log.setLevel(logging.DEBUG)
