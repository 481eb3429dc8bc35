"""What the report shows, as JSON can hold it. Whatever is left out is counted."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from dbmine.output import digest, wording
from dbmine.output.rows import Rows
from dbmine.output.wording import Reversal, Row

# With these the file stays small enough to mail.
_MOST_ARROWS = 10_000
_MOST_ROWS = 2_000
_MOST_GROUPS = 12
_TOP = {"arrows": 5, "confounders": 3, "ccc": 2}


def content(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Everything that the page's script needs."""
    n, unit = summary["baskets"], wording.unit_of(summary["options"])
    heads = {
        name: rows[name].head(_MOST_ARROWS if name == "arrows" else _MOST_ROWS)
        for name in digest.TITLES
        if name in rows
    }
    listed: dict[str, list[Row]] = {
        name: heads[name].to_pylist() if name in heads else [] for name in _TOP
    }
    arrows = [_arrow(row, n, unit) for row in listed["arrows"]]
    families = _families([Reversal.of(row, n) for row in listed["confounders"]], summary["columns"])
    reversals = [[_reversal(each, unit) for each in family] for family in families]
    one_way = [(place, each) for place, each in enumerate(arrows) if not each["twoWay"]]
    findings = [
        *({"kind": "arrow", "place": i, "text": x["text"]} for i, x in one_way[: _TOP["arrows"]]),
        *(
            {"kind": "reversal", "place": place, "text": family[0]["text"]}
            for place, family in enumerate(reversals[: _TOP["confounders"]])
        ),
        *(
            {"kind": "explained", "text": wording.explained_sentence(row)}
            for row in listed["ccc"][: _TOP["ccc"]]
        ),
    ]
    tables = [
        {
            "name": name,
            "title": digest.TITLES[name],
            "total": len(rows[name]),
            "columns": (columns := _filled_columns(head)),
            "rows": [
                [_rounded(x) for x in row.values()] for row in head.select(columns).to_pylist()
            ],
        }
        for name, head in heads.items()
    ]
    return {
        "headline": digest.headline(summary),
        "summary": summary,
        "unit": unit,
        "findings": findings,
        "arrows": arrows,
        "reversals": reversals,
        "tables": tables,
    }


def _arrow(row: Row, n: int, unit: str) -> dict[str, Any]:
    return {
        "cause": row["cause"],
        "effect": row["effect"],
        "twoWay": row["kind"] == "two-way",
        "strength": _rounded(row["phi"] if row["adjusted_phi"] is None else row["adjusted_phi"]),
        "counts": [row["n_cause"], row["n_effect"], row["n_both"]],
        "text": wording.arrow_sentence(row, n, unit),
        "evidence": wording.evidence_sentence(row),
    }


def _reversal(reversal: Reversal, unit: str) -> dict[str, Any]:
    largest = sorted(reversal.groups, key=lambda group: -group.n)[:_MOST_GROUPS]
    return asdict(reversal) | {
        "text": reversal.sentence(unit),
        "groups": [asdict(group) for group in reversal.groups if group in largest],
        "groupsLeftOut": len(reversal.groups) - len(largest),
    }


def _families(reversals: list[Reversal], columns: Mapping[str, str]) -> list[list[Reversal]]:
    """Near-duplicates together: the same two items, or values of the same two columns.

    Those that reverse in every group come first, within a family and among the families.
    """

    def subject(label: str) -> str:
        return next((name for name in columns if label.startswith(f"{name}=")), label)

    families: dict[frozenset[str], list[Reversal]] = {}
    for each in sorted(reversals, key=lambda each: not each.simpson):
        families.setdefault(frozenset(map(subject, (each.a, each.b))), []).append(each)
    return list(families.values())


def _filled_columns(head: Any) -> list[str]:
    return [x for x in head.column_names if x != "groups" and head[x].null_count < len(head)]


def _rounded(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value
