"""Reading what earlier format versions stored. A later version only adds tables and columns."""

import pyarrow as pa

# A record of the past: these lists never change.
_VERSION_1 = {
    "items": "item count support",
    "pairs": "a b edge n_a n_b n_ab phi lift chi2 p log10_p adjusted_phi",
    "ccc": "a b c phi_ab phi_bc phi_ac n_abc chi2 df p structure log10_p adjusted_phi_ab "
    "adjusted_phi_bc adjusted_phi_ac",
    "ccu": "a b effect phi_a phi_b chi2_ab n_abc chi2 df p log10_p adjusted_phi_a adjusted_phi_b",
    "arrows": "cause effect kind evidence witness witnesses phi chi2 p log10_p adjusted_phi "
    "n_cause n_effect n_both",
    "confounders": "a b confounder phi partial_phi phi_ac phi_bc phi_with phi_without simpson p "
    "log10_p chi2 df n_a n_b n_ab n_c n_ac n_bc n_abc groups",
    "rules": "body head count support confidence lift leverage conviction phi chi2_norm chi2 p "
    "log10_p",
    "test": "x y given n method statistic df p cramers_v sparse log10_p p_corrected "
    "log10_p_corrected rows_left_out",
    "run": "version format_version command started source engine options thresholds adjusted_for "
    "baskets items rows_dropped columns budget_words passes largest_pass_words pair_requests "
    "strong_pairs triple_candidates triple_requests rows seconds notes warnings",
}
_NEW_IN_VERSION_2 = {
    "links": "a b relation direction stability strength odds_ratio odds_ratio_low odds_ratio_high "
    "extra_baskets n_a n_b n_ab group_a group_b chi2 df p log10_p n cells",
}


def first_columns(name: str, schema: pa.Schema) -> list[str]:
    """Return the columns that the named table has had in every format version.

    A stored table is known as a result by them. The summary's `format_version` cannot tell, as a
    run replaces only the tables that it finds. `schema` is the table's current one.
    """
    first = _VERSION_1 | _NEW_IN_VERSION_2
    return first[name].split() if name in first else schema.names


def upgraded(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Return stored rows with each column of `schema` that they lack added as NULL."""
    for field in schema:
        if field.name not in rows.column_names:
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
    return rows
