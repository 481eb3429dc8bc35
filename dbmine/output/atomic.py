"""Files and folders that are replaced at once or not at all."""

import ctypes
import os
import re
import secrets
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dbmine.errors import RunError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def write_file(path: Path, chunks: Iterable[bytes]) -> None:
    """Replace a file with these bytes, at once or not at all."""
    with new_file(path) as draft, draft.open("wb") as file:
        file.writelines(chunks)


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block succeeds."""
    if (descriptor := descriptor_of(path)) is not None:
        # Replacing or reopening the file behind it would lose the earlier lines of a log.
        with _explained(path), tempfile.TemporaryDirectory(prefix="dbmine-") as folder:
            draft = Path(folder) / "draft"
            yield draft
            for stream in (sys.stdout, sys.stderr):
                stream.flush()
            with draft.open("rb") as whole, os.fdopen(os.dup(descriptor), "wb") as output:
                shutil.copyfileobj(whole, output)
        return
    if path.exists() and not path.is_file():
        # A device or a pipe must be written to and not replaced.
        with _explained(path):
            yield path
        return
    path = path.resolve()
    draft = _draft_beside(path)
    try:
        with _explained(path):
            yield draft
            _settle(draft, path)
            draft.replace(path)
    finally:
        for leftover in (draft, draft.with_name(f"{draft.name}.wal")):
            leftover.unlink(missing_ok=True)


@contextmanager
def new_files_in(folder: Path) -> Iterator[Path]:
    """Yield a folder to write to, whose files all enter `folder` if the block succeeds."""
    folder = folder.resolve()
    swap = not folder.exists() or _can_swap(folder)
    draft = _draft_beside(folder if swap else folder / "dbmine")
    try:
        with _explained(folder):
            draft.mkdir()
            yield draft
            files = sorted(draft.iterdir(), key=lambda file: file.stem == "dbmine_run")
            for file in files:
                _settle(file, folder / file.name)
            with uninterrupted():
                if not folder.exists():
                    draft.rename(folder)
                elif not (swap and _swapped(draft, folder)):
                    _move_each(files, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_each(files: list[Path], folder: Path) -> None:
    """Move files into a folder in their order, and put the old ones back if one cannot be moved.

    The old ones are set aside in the reverse order, so the last file is never beside a mixture.
    """
    aside = _draft_beside(folder / "earlier")
    old = [folder / file.name for file in reversed(files) if os.path.lexists(folder / file.name)]
    moves = [(x, aside / x.name) for x in old] + [(x, folder / x.name) for x in files]
    aside.mkdir()
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except OSError:
        try:
            for source, target in reversed(done):
                target.replace(source)
        except OSError as error:
            raise RunError(
                f"Cannot write {folder}: {error.strerror}. The results there are not whole. The "
                f"earlier files that it lacks are in {aside}."
            ) from error
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def descriptor_of(path: Path) -> int | None:
    """Return the open descriptor that a path stands for, as /dev/stderr does, or else None.

    The log file to which standard output or error leads stands for it too.
    """
    for link in (path, path.readlink() if path.is_symlink() else path):
        if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(link)):
            return int(numbered[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def _settle(draft: Path, path: Path) -> None:
    """Put a draft on the disk, with the permissions of the file that it replaces."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)


def _can_swap(folder: Path) -> bool:
    """Tell whether the folder is the user's own, holds only files, and may be renamed."""
    return (
        sys.platform == "linux"
        and folder.stat().st_uid == os.geteuid()
        and folder != Path.cwd()
        and not os.path.ismount(folder)
        and os.access(folder.parent, os.W_OK)
        and all(each.is_file() for each in folder.iterdir())
    )


def _swapped(draft: Path, folder: Path) -> bool:
    """Exchange the draft and the folder in one step, and tell whether the system could.

    The folder's other files are first linked into the draft, so that they stay.
    """

    def link_others(old: Path, new: Path) -> None:
        for file in old.iterdir():
            if not os.path.lexists(new / file.name):
                os.link(file, new / file.name, follow_symlinks=False)

    try:
        link_others(folder, draft)
        shutil.copystat(folder, draft)
        os.chown(draft, -1, folder.stat().st_gid)
        rename = ctypes.CDLL(None).renameat2
    except (OSError, AttributeError):
        return False
    if rename(_AT_FDCWD, bytes(draft), _AT_FDCWD, bytes(folder), _RENAME_EXCHANGE):
        return False
    # Another program may have added a file in the meantime.
    with suppress(OSError):
        link_others(draft, folder)
    return True


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold SIGINT and SIGTERM back until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(each, lambda number, _: held.append(number)) for each in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise RunError(
            f"Cannot write {path}: {reason}. Any earlier result there is unchanged."
        ) from error
