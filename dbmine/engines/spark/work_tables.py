"""Work tables in Spark: each is computed once, and later queries know nothing of how.

CACHE TABLE would not do. Spark finds a cached table by comparing plans, and misses it where both
its query and the one that reads it have a WITH. It then computes the table again, and all that it
was made from. A local checkpoint has no plan, which also keeps each later query quick to optimise.
"""

from contextlib import suppress
from typing import Any

from pyspark import StorageLevel

from dbmine.engines.spark import sessions
from dbmine.journal import log

# Spark's own limit of 10 MB for a broadcast, which it cannot apply without knowing a table's size.
_SMALL_VALUES = 1_250_000
_MOST_LOOKED_UP_VALUES = 8_000_000


class WorkTables:
    """Keeps frames under names: as local checkpoints, or else as tables of the catalog."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._checkpoints: dict[str, Any] = {}
        self._saved: set[str] = set()
        # By name: the table's rows and columns.
        self._shapes: dict[str, tuple[int, int]] = {}
        self._may_checkpoint: bool | None = None

    def keep(self, name: str, frame: Any, *, may_broadcast: bool = False) -> int:
        """Compute a frame and keep it under `name`. Returns the number of its rows."""
        if self._may_checkpoint is None:
            self._may_checkpoint = self._try_checkpoint()
        if self._may_checkpoint:
            # The count computes it.
            kept = self._checkpoints[name] = frame.localCheckpoint(False, self._storage_level())
        else:
            self._saved.add(name)
            frame.write.saveAsTable(name)
            kept = self._session.table(name)
        rows, columns = self._shapes[name] = kept.count(), len(kept.columns)
        if self._may_checkpoint:
            is_small = may_broadcast and rows * columns <= _SMALL_VALUES
            (kept.hint("broadcast") if is_small else kept).createTempView(name)
        return rows

    def looked_up(self, name: str) -> str:
        """Return SQL for a table, with the hint that has a join hash it."""
        rows, columns = self._shapes[name]
        hint = "BROADCAST" if rows * columns <= _MOST_LOOKED_UP_VALUES else "SHUFFLE_HASH"
        return f"(SELECT /*+ {hint}({name}) */ * FROM {name})"

    def drop(self, name: str) -> None:
        """Remove a table of `keep`, or any temporary view."""
        if name in self._saved:
            self._session.sql(f"DROP TABLE IF EXISTS {name}")
            return
        self._session.catalog.dropTempView(name)
        # Spark frees a checkpoint when its frame is garbage. Without Connect, it can be done now.
        if (frame := self._checkpoints.pop(name, None)) is not None:
            with suppress(Exception):
                frame._jdf.queryExecution().analyzed().rdd().unpersist(False)

    def _storage_level(self) -> StorageLevel:
        # A lost checkpoint cannot be computed again, so a cluster keeps two copies.
        is_local = sessions.setting(self._session, "spark.master").startswith("local")
        return StorageLevel(True, True, False, True, 1 if is_local else 2)

    def _try_checkpoint(self) -> bool:
        """Try whether the session allows checkpoints, which serverless services do not."""
        try:
            self._session.range(1).localCheckpoint(False)
        except Exception:
            log.info("This Spark keeps no checkpoints, so work tables go into its current schema.")
            return False
        return True
