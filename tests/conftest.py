import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets; tests that need it skip without it."""
    folder = os.environ.get("DBMINE_TEST_DATA")
    if not folder:
        pytest.skip("DBMINE_TEST_DATA is not set")
    return Path(folder)
