"""The command line, run on a file written from text."""

import shlex
from pathlib import Path

import pytest


@pytest.fixture
def run(cli):
    """Runs `items` on a file with this content."""

    def call(content, flags="", name="in.csv", encoding="utf-16"):
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return cli("items", name, *shlex.split(flags))

    return call
