"""The data that the report's script draws. Whatever a limit leaves out is counted."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from dbmine.output import digest, effect_sentences, shown_effects, wording
from dbmine.output.excerpts import TITLES
from dbmine.output.findings import DIRECTED, Finding, Findings, Section
from dbmine.output.report.network import Network
from dbmine.output.reversal_sentences import Reversal
from dbmine.output.rows import Rows
from dbmine.output.shown_effects import ShownCause

# These limits keep the report small enough to mail.
_MOST_ROWS = 2_000
_MOST_GROUPS = 12
_MOST_FINDINGS = 50
_MOST_EXPLAINED = 10
_MOST_CAUSES, _MOST_VALUES = 30, 25
_KINDS = (
    "complements",
    "across",
    "within",
    "substitutes",
    "alternatives",
    "columns",
    "identities",
    "arrows",
    "shaky",
)
# Columns that hold JSON or SQL. The page draws them, and leaves them out of its tables.
_NOT_TABULATED = (
    "groups",
    "cells",
    "curve",
    "like_for_like",
    "gap_by_column",
    "alternatives",
    "sql",
)


def content(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return everything that the page shows of a run's tables, in types that JSON can hold."""
    found = Findings(rows, summary)
    sections = found.of_links(dict.fromkeys(_KINDS, _MOST_FINDINGS))
    cited = [each.link for section in sections for each in section.findings if each.link]
    network = Network(rows, found, cited)
    families = found.reversals(_MOST_ROWS) if "confounders" in rows else []
    chains = rows["ccc"].head(_MOST_EXPLAINED).to_pylist() if "ccc" in rows else []
    successors = found.successors(_MOST_FINDINGS)
    return {
        "headline": digest.headline(summary),
        "summary": summary,
        "unit": found.unit,
        "ofColumns": found.of_columns,
        "effects": _effects(rows["effects"], found.unit) if "effects" in rows else None,
        "sections": [_section(section, network) for section in sections],
        "key": digest.key(sections, found.unit),
        # Between columns, the graph says which links others explain.
        "explained": [wording.explained_sentence(row) for row in chains if not found.of_columns],
        "successors": {
            "title": successors.title,
            "total": successors.total,
            "sentences": [f"{x.claim}, {x.numbers}." for x in successors.findings],
        },
        **network.content(),
        "reversals": [[_reversal(each, found.unit) for each in family] for family in families],
        "tables": [_table(rows[name]) for name in TITLES if name in rows],
    }


def _effects(rows: Rows, unit: str) -> dict[str, Any] | None:
    """Return each cause's sentences, and the figures of its chart with their labels."""
    if not (causes := ShownCause.each_of(rows, unit)):
        return None

    def cause(shown: ShownCause) -> dict[str, Any]:
        scale, values = effect_sentences.scale_of(shown.rows), []
        for row in shown.largest(_MOST_VALUES):
            figures = [row[x] for x in ("plain_effect", "effect", "effect_low", "effect_high")]
            texts = [x if x is None else scale.change(x) for x in figures]
            share = effect_sentences.spoken_for(row)
            compared = f"{share:.0%}" if share < effect_sentences.GOOD_OVERLAP else None
            values.append(
                {
                    "value": row["value"],
                    "n": row["n"],
                    "figures": figures,
                    "texts": texts,
                    "compared": compared,
                }
            )
        return {
            "name": shown.name,
            "baseline": shown.lead["baseline"],
            "n": shown.lead["n_baseline"],
            "sentences": shown.sentences(full=True),
            "values": values,
            "valuesLeftOut": len(shown.rows) - len(values),
            "sql": shown.lead["sql"],
        }

    return {
        "title": shown_effects.title(causes),
        "method": shown_effects.method(causes),
        "causes": [cause(each) for each in causes[:_MOST_CAUSES]],
        "causesLeftOut": max(len(causes) - _MOST_CAUSES, 0),
    }


def _section(section: Section, network: Network) -> dict[str, Any]:
    def finding(each: Finding) -> dict[str, Any]:
        assert each.link
        return {
            "link": network.place(each.link),
            "ends": network.ends(each.link),
            "phrase": each.link.phrase(causal=section.kind in DIRECTED),
            "numbers": each.numbers,
            # An identity or a choice may stand for several links, so it has words of its own.
            "text": each.claim if section.kind in ("identities", "alternatives") else None,
        }

    return {
        "kind": section.kind,
        "title": section.title,
        "total": section.total,
        "parts": section.parts,
        "directed": section.kind in DIRECTED,
        "findings": list(map(finding, section.findings)),
    }


def _reversal(reversal: Reversal, unit: str) -> dict[str, Any]:
    largest = sorted(reversal.groups, key=lambda group: -group.n)[:_MOST_GROUPS]
    return asdict(reversal) | {
        "text": reversal.sentence(unit),
        "groups": [asdict(group) for group in reversal.groups if group in largest],
        "groupsLeftOut": len(reversal.groups) - len(largest),
    }


def _table(rows: Rows) -> dict[str, Any]:
    head = rows.head(_MOST_ROWS)
    columns = _filled_columns(head)
    return {
        "name": rows.spec.name,
        "title": TITLES[rows.spec.name],
        "total": len(rows),
        "columns": columns,
        "rows": [[_rounded(x) for x in row.values()] for row in head.select(columns).to_pylist()],
    }


def _filled_columns(head: pa.Table) -> list[str]:
    names = (name for name in head.column_names if name not in _NOT_TABULATED)
    return [name for name in names if head[name].null_count < len(head)]


def _rounded(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value
