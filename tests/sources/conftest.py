"""The command line, run on a file written from text."""

import shlex
from pathlib import Path

import pytest

from dbmine.sources.files.readers import arrow_csv


@pytest.fixture
def run(cli):
    """Runs `items` on a file with this content."""

    def call(content, flags="", name="in.csv", encoding="utf-16"):
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return cli("items", name, *shlex.split(flags))

    return call


@pytest.fixture(params=["careful", "fast"])
def both_readers(request, monkeypatch):
    monkeypatch.setattr(arrow_csv, "_LEAST_FILE_BYTES", 0 if request.param == "fast" else 10**9)
