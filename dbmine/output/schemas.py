"""The result tables: their columns, and the order of their rows."""

from dataclasses import dataclass

import pyarrow as pa

_TYPES = {
    "text": pa.string(),
    "int": pa.int64(),
    "float": pa.float64(),
    "bool": pa.bool_(),
    "list": pa.list_(pa.string()),
}


@dataclass(frozen=True)
class TableSpec:
    """The name and columns of a result table. Its rows come strongest first, then by `labels`."""

    name: str
    schema: pa.Schema
    labels: tuple[str, ...]
    # A row is as strong as the least of these columns in size. An adjusted column, where it has
    # a value, stands in for its plain one.
    strengths: tuple[str, ...]


def _table(name: str, labels: str, strengths: str, columns: str) -> TableSpec:
    """Return a table's spec from lists separated by spaces. A column is `name` or `name:type`."""
    typed = (column.partition(":") for column in columns.split())
    schema = pa.schema([(column, _TYPES[kind or "float"]) for column, _, kind in typed])
    return TableSpec(name, schema, tuple(labels.split()), tuple(strengths.split()))


# A column with no type given is a float.
_SPECS = (
    _table(
        "items",
        "item",
        "count",
        "item:text count:int support code:text first_sold:text last_sold:text follows:text",
    ),
    _table(
        "pairs",
        "a b",
        "phi",
        "a:text b:text edge:text n_a:int n_b:int n_ab:int phi lift chi2 p log10_p adjusted_phi "
        "n:int",
    ),
    _table(
        "ccc",
        "a b c",
        "phi_ac",
        "a:text b:text c:text phi_ab phi_bc phi_ac n_abc:int chi2 df:int p structure:text "
        "log10_p adjusted_phi_ab adjusted_phi_bc adjusted_phi_ac",
    ),
    _table(
        "ccu",
        "a b effect",
        "phi_a phi_b",
        "a:text b:text effect:text phi_a phi_b chi2_ab n_abc:int chi2 df:int p "
        "log10_p adjusted_phi_a adjusted_phi_b",
    ),
    _table(
        "links",
        "a b",
        "strength",
        "a:text b:text relation:text direction:text stability strength "
        "odds_ratio odds_ratio_low odds_ratio_high extra_baskets n_a:int n_b:int n_ab:int "
        "group_a:text group_b:text chi2 df:int p log10_p n:int cells:text "
        "kind:text part:text curve:text like_for_like:text "
        "alternative_a:text alternative_b:text identity:text",
    ),
    _table(
        "arrows",
        "cause effect",
        "phi",
        "cause:text effect:text kind:text evidence:text witness:text witnesses:int phi chi2 p "
        "log10_p adjusted_phi n_cause:int n_effect:int n_both:int stability n:int "
        "like_for_like:text",
    ),
    # The counts from n_c on are of an item confounder. For a whole column they are NULL, and
    # `groups` is a JSON list of {"group", "n", "n_a", "n_b", "n_ab"}, one for each value.
    _table(
        "confounders",
        "a b confounder",
        "partial_phi",
        "a:text b:text confounder:text phi partial_phi phi_ac phi_bc phi_with phi_without "
        "simpson:bool p log10_p chi2 df:int n_a:int n_b:int n_ab:int "
        "n_c:int n_ac:int n_bc:int n_abc:int groups:text significant:bool n:int",
    ),
    _table(
        "rules",
        "body head",
        "chi2_norm",
        "body:list head:text count:int support confidence lift leverage conviction phi "
        "chi2_norm chi2 p log10_p",
    ),
    _table(
        "effects",
        "cause place",
        "importance",
        "outcome:text cause:text value:text baseline:text kind:text effect effect_low effect_high "
        "p mean baseline_mean plain_effect plain_mean per_unit per_unit_low per_unit_high "
        "n:int n_baseline:int overlap adjusted_for:list gap_by_column:text outcome_value:text "
        "importance place:int population robustness benchmark:text benchmark_times "
        "step alternatives:text caveat:text sql:text",
    ),
    _table(
        "test",
        "x y",
        "log10_p",
        "x:text y:text given:list n:int method:text statistic df:int p cramers_v sparse:bool "
        "log10_p p_corrected log10_p_corrected rows_left_out:int partial_correlation",
    ),
)
TABLES = {spec.name: spec for spec in _SPECS}
