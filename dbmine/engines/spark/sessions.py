"""Starting a Spark session, and reading its errors."""

import logging
import os
import re
import shutil
import warnings
from contextlib import suppress
from typing import Any

from pyspark.sql import SparkSession

from dbmine.errors import DbmineError, RunError
from dbmine.masking import mask, scrub
from dbmine.resources import Resources

_SMALLEST_HEAP = 512 * 2**20


def start(address: str, resources: Resources) -> tuple[Any, bool]:
    """Return a session for an `sc://` or `spark:` address, and whether dbmine started it."""
    builder = SparkSession.builder
    # dbmine reports a failed statement itself, in one line.
    logging.getLogger("SQLQueryContextLogger").disabled = True
    warnings.filterwarnings("ignore", "PySpark does not yet fully support|.RETRIES_EXCEEDED")
    try:
        if address.startswith("sc://"):
            return _connect(address), True
        if active := SparkSession.getActiveSession():
            return active, False
        if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
            raise RunError("Spark needs Java 17 or later, and there is no `java` on the PATH.")
        master = address if address.startswith("spark://") else address.removeprefix("spark:")
        settings = _settings(master, resources)
        session = builder.master(master).appName("dbmine").config(map=settings).getOrCreate()
        cores = session.sparkContext.defaultParallelism
        if master.startswith("local"):
            session.conf.set("spark.sql.shuffle.partitions", cores)
        return session, True
    except DbmineError:
        raise
    except Exception as error:
        raise RunError(f"Cannot start Spark at {mask(address)}: {reason_of(error)}") from None


def _connect(address: str) -> Any:
    from pyspark.sql.connect.client.retries import DefaultPolicy

    session = SparkSession.builder.remote(address).create()
    # The default keeps trying a server that is gone for over ten minutes.
    session.client.set_retry_policies([DefaultPolicy(max_retries=4)])
    # Nothing has reached the server yet.
    _ = session.version
    return session


def _settings(master: str, resources: Resources) -> dict[str, Any]:
    settings = {
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.join.preferSortMergeJoin": "false",
    }
    if master.startswith("local"):
        heap = max(resources.engine_bytes, _SMALLEST_HEAP)
        settings |= {
            "spark.ui.enabled": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": f"{heap // 2**20}m",
            "spark.local.dir": str(resources.temp_dir),
        }
    return settings


def setting(session: Any, name: str) -> str:
    """Return a setting of the session, or "" where the service hides it."""
    with suppress(Exception):
        return str(session.conf.get(name))
    return ""


def reason_of(error: Exception) -> str:
    """Return the line of a Spark error that says what went wrong, without any secret."""
    if details := re.search(r'details = "(.*)"', str(error)):
        return scrub(details[1])
    lines = [line.strip(": ") for line in str(error).split("\n") if line.strip()] or [repr(error)]
    # Py4J's first line only says which method was called.
    return scrub(lines[lines[0].startswith("An error occurred while calling") and len(lines) > 1])
