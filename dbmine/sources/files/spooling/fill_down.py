"""`--fill-down`: a blank basket key continues the basket above."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError, UsageError, near_matches
from dbmine.options import Options
from dbmine.sources.files.spooled import SpooledSource
from dbmine.sources.source import Source, fold


def require_filled(source: Source) -> None:
    """Refuse `--fill-down` for any other source."""
    if not isinstance(source, SpooledSource):
        raise UsageError(
            f"--fill-down follows the order of a file's rows, and {source.name} is not a file. "
            "Fill the keys in first: with a window function in --query, or a frame's ffill."
        )


@dataclass
class KeyFiller:
    """Fills the keys of one file, a batch at a time."""

    path: Path
    options: Options
    filled: int = 0
    _above: dict[str, pa.Array] = field(default_factory=dict)

    def fill(self, columns: Mapping[str, pa.Array]) -> dict[str, pa.Array]:
        """The batch, with each blank of a key column taken from the row above."""
        batch, names = dict(columns), {fold(name): name for name in columns}
        rows, filled = len(next(iter(batch.values()))), 0
        for key in self.options.basket:
            name = names.get(fold(key), key)
            if name not in batch and key not in self._above:
                hint = near_matches(key, columns)
                raise InputError(f"{self.path} has no column {key!r} for --fill-down. {hint}")
            # In JSON Lines, a whole batch may lack the key.
            keys = self._blanked(batch[name]) if name in batch else pa.nulls(rows, pa.string())
            above = self._above.get(key, pa.nulls(1, keys.type))
            whole = pc.fill_null_forward(pa.concat_arrays([above, keys]))
            batch[name], self._above[key] = whole[1:], whole[-1:]
            filled = max(filled, keys.null_count - batch[name].null_count)
        self.filled += filled
        return batch

    def _blanked(self, keys: pa.Array) -> pa.Array:
        if pa.types.is_floating(keys.type):
            return pc.if_else(pc.is_nan(keys), None, keys)
        if not pa.types.is_string(keys.type):
            return keys
        blanks = pa.array(["", *map(str.strip, self.options.na)])
        return pc.if_else(pc.is_in(pc.utf8_trim_whitespace(keys), blanks), None, keys)


def filled_sql(source: Source, options: Options) -> str:
    """The user's own table with its keys filled. DuckDB reads a file's rows in order."""
    blanks = ", ".join(source.engine.literal(text.strip()) for text in ("", *options.na))
    keys = ", ".join(
        f"last_value(CASE WHEN trim(CAST({key} AS TEXT)) NOT IN ({blanks}) THEN {key} END "
        f"IGNORE NULLS) OVER (ROWS UNBOUNDED PRECEDING) AS {key}"
        for key in map(source.sql, options.basket)
    )
    return f"(SELECT * REPLACE ({keys}) FROM {source.own_table})"
