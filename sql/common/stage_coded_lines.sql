-- In: rows (label); codes from stage_codes; the basket's number, and any join that it needs.
-- Out: a row for each source row that names an item.
SELECT {basket} AS basket, codes.code
FROM {rows} AS source_rows
JOIN {codes} AS codes ON codes.label = source_rows.label
{join}
