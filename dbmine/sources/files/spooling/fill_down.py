"""`--fill-down`: a blank basket key continues the basket above."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError, near_matches
from dbmine.sources.source import Source, fold


@dataclass
class KeyFiller:
    """Fills the blank cells of one file's `basket` columns from above, a batch at a time."""

    path: Path
    basket: Sequence[str]
    na: Sequence[str]
    # How many rows have taken their key from above.
    filled: int = 0
    _above: dict[str, pa.Array] = field(default_factory=dict)

    def fill(self, columns: Mapping[str, pa.Array]) -> dict[str, pa.Array]:
        """Return the batch with each blank of a key column taken from the row above."""
        batch, names = dict(columns), {fold(name): name for name in columns}
        rows, filled = len(next(iter(batch.values()))), 0
        for key in self.basket:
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
        blanks = pa.array(["", *map(str.strip, self.na)])
        return pc.if_else(pc.is_in(pc.utf8_trim_whitespace(keys), blanks), None, keys)


def filled_sql(source: Source, basket: Sequence[str], na: Sequence[str]) -> str:
    """Return the user's own table with the columns `basket` filled down, as a relation."""
    engine = source.engine
    blanks = ", ".join(engine.literal(text.strip()) for text in ("", *na))
    keys = (engine.render("sources/filled_key", key=source.sql(x), blanks=blanks) for x in basket)
    return f"(SELECT * REPLACE ({', '.join(keys)}) FROM {source.own_table})"
