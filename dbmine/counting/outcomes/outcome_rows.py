"""The SQL that turns a source's rows into an outcome and the codes of some terms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dbmine.counting.outcomes.terms import OutcomeColumn, Term
from dbmine.engines.base import Kind
from dbmine.sources.source import Source
from dbmine.stats.binning import Bin

# With more possible cells than this, merging equal rows may cost more than it saves.
_MOST_MERGED_CELLS = 2**22


@dataclass(frozen=True)
class OutcomeRows:
    """Writes the queries on the source's own rows. `weight` and `context` are SQL on such a row."""

    source: Source
    outcome: OutcomeColumn
    weight: str
    context: str

    @property
    def centre(self) -> float:
        """A typical outcome. Sums of squares about it lose fewer digits."""
        bins = [] if self.outcome.is_share else self.outcome.reading.fine
        return bins[len(bins) // 2].mean if bins else 0.0

    def cells_sql(self, terms: Sequence[Term]) -> str:
        """Return the query for the cells (context, *codes, n, y, yy), with y less the `centre`.

        Equal rows are merged, unless there may be millions of different ones.
        """
        if self.context == "0" and _most_combinations(terms) <= _MOST_MERGED_CELLS:
            return self._merged_first_sql(terms)
        merged = math.prod(len(term.labels) for term in terms) <= _MOST_MERGED_CELLS
        return self.source.engine.render(
            "effects/stage_cells" if merged and self.context == "0" else "effects/stage_rows",
            coded=self.coded_sql(terms, written=False),
            names=", ".join(term.name for term in terms),
            centre=f"({self.centre:.17e})",
        )

    def unanswered_sql(self) -> str:
        """Return the query for the weight of the rows that have no outcome."""
        return self.source.engine.render(
            "effects/count_unanswered",
            rows=self.source.relation,
            outcome=self._outcome_sql(written=False),
            weight=self.weight,
        )

    def coded_sql(self, terms: Sequence[Term], *, written: bool) -> str:
        """Return the steps that code the terms: as dbmine reads them, or as `written` by users."""
        read = {k: v for term in terms for k, v in (term.written if written else term.read).items()}
        return self.source.engine.render(
            "effects/coded_rows",
            rows=self.source.own_table if written else self.source.relation,
            outcome=self._outcome_sql(written=written),
            weight=self.weight,
            context=self.context,
            **_coding_sql(terms, read),
        )

    def _merged_first_sql(self, terms: Sequence[Term]) -> str:
        """Return the query for the cells that merges equal rows and then codes them.

        Finding a value's code takes longer than grouping by it. Text is still coded first, since an
        engine may take two spellings for equal.
        """
        keys, read = {}, {}
        for term in terms:
            for name, sql in term.read.items():
                if self.source.columns.get(term.column) in (Kind.INTEGER, Kind.NUMBER):
                    column = self.source.sql(term.column)
                    keys[column], read[name] = column, sql
                else:
                    keys[name], read[name] = sql, name
        return self.source.engine.render(
            "effects/stage_values",
            rows=self.source.relation,
            outcome=self._outcome_sql(written=False),
            weight=self.weight,
            centre=f"({self.centre:.17e})",
            keys=", ".join(f"{sql} AS {name}" for name, sql in keys.items()),
            key_names=", ".join(keys),
            names=", ".join(term.name for term in terms),
            **_coding_sql(terms, read),
        )

    def _outcome_sql(self, *, written: bool) -> str:
        reading = self.outcome.reading
        if not self.outcome.is_share:
            return str(reading.number)
        as_written = f"CASE WHEN {reading.conditions[0]} THEN 1 WHEN {reading.denial} THEN 0 END"
        return self.source.engine.render(
            "as_number", value=as_written if written else f"1 + {reading.code}"
        )


def _coding_sql(terms: Sequence[Term], read: Mapping[str, str]) -> dict[str, str]:
    """Return the select lists `numbers`, of what is `read` by name, and `codes`, of the terms."""
    codes = (f"CAST(coalesce({x.code}, {x.blank}) AS SMALLINT) AS {x.name}" for x in terms)
    return {
        "numbers": "".join(f",\n        {sql} AS {name}" for name, sql in read.items()),
        "codes": "".join(f",\n        {code}" for code in codes),
    }


def _most_combinations(terms: Sequence[Term]) -> float:
    """Return about how many combinations the terms' columns can take, before any is binned."""

    def values(each: Bin) -> float:
        whole = each.low % 1 == each.high % 1 == 0
        return each.high - each.low + 1 if whole or each.low == each.high else math.inf

    most = {term.column: float(len(term.labels)) for term in terms}
    most |= {term.column: sum(map(values, term.bins)) for term in terms if term.bins}
    return math.prod(most.values())
