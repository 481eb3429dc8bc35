"""Work tables in Spark, each of which must be computed only once.

Spark finds a cached table by comparing plans. It misses one that was made with a WITH, or from such
a table, in any query that has a WITH too, and then computes it again. So the rows of those queries
are kept as local checkpoints, which have no plan. The others are cached, which takes less memory
and lets later queries know how the rows are partitioned.
"""

from contextlib import suppress
from typing import Any

from pyspark import StorageLevel

from dbmine.engines.spark import sessions
from dbmine.journal import log


class WorkTables:
    """Keeps frames under names, in the executors or else as tables of the catalog."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._checkpoints: dict[str, Any] = {}
        self._saved: set[str] = set()
        self._row_counts: dict[str, int] = {}
        self._may_keep: bool | None = None

    def cache(self, name: str, frame: Any) -> None:
        """Compute and keep a frame that has no WITH, and reads only other work tables."""
        if not self._saves(name, frame):
            frame.createTempView(name)
            self._session.sql(f"CACHE TABLE {name}")

    def checkpoint(self, name: str, frame: Any) -> None:
        """Compute and keep any frame."""
        if self._saves(name, frame):
            return
        # A lost checkpoint cannot be computed again, so a cluster keeps two copies.
        copies = 1 if sessions.setting(self._session, "spark.master").startswith("local") else 2
        level = StorageLevel(True, True, False, True, copies)
        kept = self._checkpoints[name] = frame.localCheckpoint(False, level)
        # The count computes it.
        self._row_counts[name] = kept.count()
        kept.createTempView(name)

    def count_rows(self, name: str) -> int:
        """Return the number of a work table's rows."""
        if name not in self._row_counts:
            self._row_counts[name] = self._session.table(name).count()
        return self._row_counts[name]

    def drop(self, name: str) -> None:
        """Remove a work table, or any temporary view."""
        if name in self._saved:
            self._session.sql(f"DROP TABLE IF EXISTS {name}")
            return
        self._session.catalog.dropTempView(name)
        # Spark frees a checkpoint when its frame is garbage. Without Connect, it can be done now.
        if (frame := self._checkpoints.pop(name, None)) is not None:
            with suppress(Exception):
                frame._jdf.queryExecution().analyzed().rdd().unpersist(False)

    def _saves(self, name: str, frame: Any) -> bool:
        """Save a frame in the catalog if the session keeps none, as in serverless services."""
        if self._may_keep is None:
            self._may_keep = self._try_keeping(f"{name}_trial")
        if not self._may_keep:
            self._saved.add(name)
            frame.write.saveAsTable(name)
        return not self._may_keep

    def _try_keeping(self, name: str) -> bool:
        try:
            self._session.range(1).localCheckpoint(False).createTempView(name)
            self._session.sql(f"CACHE LAZY TABLE {name}")
        except Exception:
            log.info("This Spark does not cache, so work tables go into its current schema.")
            return False
        finally:
            self._session.catalog.dropTempView(name)
        return True
