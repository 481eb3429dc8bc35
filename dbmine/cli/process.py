"""The process around a command: signals, errors as one line, and the exit status."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

import click

from dbmine.cli import logs
from dbmine.cli.commands import dbmine
from dbmine.cli.memory_guard import MemoryFull
from dbmine.cli.startup import prepare_process
from dbmine.errors import DbmineError
from dbmine.journal import log
from dbmine.masking import scrub

# If cleaning up takes longer than this, the process ends without it.
_GRACE_SECONDS = 10


class _Stopper:
    """Turns the first signal into KeyboardInterrupt, on which each driver cancels its query."""

    def __init__(self) -> None:
        self.status: int | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.status is None:
            self.status = 128 + number
            timer = threading.Timer(_GRACE_SECONDS, self._give_up, [self.status])
            timer.daemon = True
            timer.start()
            raise KeyboardInterrupt

    @staticmethod
    def _give_up(status: int) -> None:
        log.error("Stopped by a signal, before cleaning up was done.")
        os._exit(status)


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit."""
    prepare_process()
    stopper = _Stopper()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stopper)
    status = run(sys.argv[1:], stopper)
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str], stopper: _Stopper | None = None) -> int:
    """Run a command, and return its exit status."""
    wants_json = "--log-format=json" in arguments or "--log-format json" in " ".join(arguments)
    with logs.to_standard_error("json" if wants_json else "text"):
        try:
            with dbmine.make_context("dbmine", list(arguments), obj=bool(stopper)) as context:
                dbmine.invoke(context)
            sys.stdout.flush()
        except BrokenPipeError:
            # Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except click.exceptions.Exit as done:
            return done.exit_code
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return error.exit_code
        except (Exception, KeyboardInterrupt) as error:
            return _report(error, stopper.status if stopper else None)
    return 0


def _report(error: BaseException, signalled: int | None) -> int:
    if isinstance(error, KeyboardInterrupt) or (signalled and not isinstance(error, MemoryFull)):
        log.error("Stopped by a signal. Any earlier result is still whole.")
        return signalled or 128 + signal.SIGINT
    if os.environ.get("DBMINE_TRACEBACK"):
        raise error
    if isinstance(error, click.ClickException):
        log.error("%s See --help.", error.format_message())
        return error.exit_code
    if isinstance(error, DbmineError):
        log.error("%s", error)
        return error.exit_status
    if isinstance(error, MemoryError):
        log.error("Out of memory. Set --memory below what this process may use.")
    elif isinstance(error, OSError):
        log.error("%s", error)
    else:
        log.error(
            "This is a fault in dbmine (%s). DBMINE_TRACEBACK=1 shows where.", scrub(repr(error))
        )
    return 1
