"""The rows of the table `effects`, whether they are of columns or of items."""

from collections.abc import Mapping, Sequence
from typing import Any

from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.stats.standardisation import Estimate


def estimate_columns(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """Return an estimate as the columns `name`, `name_low` and `name_high`."""
    figures = (estimate.value, *estimate.interval) if estimate else (None,) * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


def effect_rows(found: Sequence[Mapping[str, Any]], resources: Resources, top: int | None) -> Rows:
    """Return the table with these rows. A column that a row lacks is NULL."""
    table = Rows(TABLES["effects"], resources, top)
    table.add({name: [row.get(name) for row in found] for name in table.spec.schema.names})
    return table
