"""Results in an object store, which can replace one object at once, but not several."""

import re
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from dbmine.errors import DbmineError, RunError
from dbmine.output.atomic import uninterrupted
from dbmine.resources import writing_scratch
from dbmine.stores import Location

# S3 copies at most 5 GB in one request, and Arrow cannot copy in parts, though it uploads in parts.
_TOO_LARGE = re.compile(r"(?i)too.?large|larger than|exceeds")


def check(folder: Location) -> None:
    """Raise unless objects can be written in a folder and deleted. Only trying can tell."""
    with _draft_folder(None) as local, folder.explained("write"):
        trial = folder / f".dbmine-{secrets.token_hex(4)}.tmp"
        (local / "trial").touch()
        try:
            trial.upload(local / "trial")
        except FileNotFoundError:
            folder.require_bucket()
            raise
        folder.client.filesystem.delete_file(trial.path)


@contextmanager
def new_object(location: Location, temp_dir: Path | None) -> Iterator[Path]:
    """Yield a local path to write to, which takes the object's place if the block succeeds."""
    with _draft_folder(temp_dir) as local:
        yield local / location.name
        _replace({location: local / location.name})


@contextmanager
def new_objects_in(folder: Location, marker: str, temp_dir: Path) -> Iterator[Path]:
    """Yield a local folder to write to, whose files enter `folder` if the block succeeds.

    The file named `marker` is deleted first and written last, so it shows that the others are
    whole.
    """
    with _draft_folder(temp_dir) as local:
        with writing_scratch(temp_dir, "write the results"):
            yield local
        files = sorted(local.iterdir(), key=lambda file: file.name == marker)
        _replace({folder / file.name: file for file in files})


def _replace(files: Mapping[Location, Path]) -> None:
    """Replace each object with its local file, the last of them being the marker.

    All are first uploaded under hidden names, so the old ones stay until the new are whole there.
    """
    token = secrets.token_hex(4)
    drafts = {x: x.parent / f".dbmine-{token}-{x.name[-200:]}.tmp" for x in files}
    *others, last = files
    filesystem, exposed = last.client.filesystem, False
    try:
        for location, file in files.items():
            with location.explained("write"):
                drafts[location].upload(file)
                _require_whole(drafts[location], file)
        with uninterrupted(), last.explained("write"):
            if others and last.found():
                exposed = True
                filesystem.delete_file(last.path)
            for location, draft in drafts.items():
                try:
                    filesystem.copy_file(draft.path, location.path)
                except OSError as error:
                    # An upload that is cut short leaves a part, which only a marker can disown.
                    if not (others or _TOO_LARGE.search(str(error))):
                        raise
                    exposed = True
                    location.upload(files[location])
                    _require_whole(location, files[location])
            exposed = False
    except DbmineError as error:
        if exposed:
            raise RunError(
                f"{error} The results there may not be whole, but the new ones are, in the objects "
                f"whose names start with .dbmine-{token}. Run again, then delete those."
            ) from None
        raise
    finally:
        # A store that is out of reach would be tried again for each.
        with suppress(OSError):
            for draft in () if exposed else drafts.values():
                filesystem.delete_file(draft.path)


def _require_whole(location: Location, file: Path) -> None:
    if not (stored := location.found()) or stored.size != file.stat().st_size:
        raise OSError("The store kept only a part of the upload.")


@contextmanager
def _draft_folder(temp_dir: Path | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dbmine-", dir=temp_dir) as folder:
        yield Path(folder)
