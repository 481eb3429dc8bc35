"""Results in an object store, which can replace one object at once, but not several."""

import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from dbmine.output.atomic import uninterrupted
from dbmine.resources import writing_scratch
from dbmine.stores import Location


def check(folder: Location) -> None:
    """Raise unless objects can be written in a folder and deleted. Only trying can tell."""
    with _draft_folder(None) as local, folder.explained("write"):
        trial = _draft_in(folder)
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

    All are first uploaded under hidden names, so the old ones stay whole during the slow part.
    """
    drafts = {location: _draft_in(location.parent) for location in files}
    *others, last = files
    filesystem = last.client.filesystem
    try:
        for location, file in files.items():
            with location.explained("write"):
                drafts[location].upload(file)
        with uninterrupted(), last.explained("write"):
            if others and last.found():
                filesystem.delete_file(last.path)
            for location, draft in drafts.items():
                filesystem.copy_file(draft.path, location.path)
    finally:
        # A store that is out of reach would be tried again for each.
        with suppress(OSError):
            for draft in drafts.values():
                filesystem.delete_file(draft.path)


def _draft_in(folder: Location) -> Location:
    return folder / f".dbmine-{secrets.token_hex(4)}.tmp"


@contextmanager
def _draft_folder(temp_dir: Path | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dbmine-", dir=temp_dir) as folder:
        yield Path(folder)
