-- In: rows; codes from label_codes.sql, and the condition that joins them;
--     the basket's number, and any join that it needs.
-- Out: a row for each source row that names an item.
SELECT {basket} AS basket, codes.code
FROM {rows} AS source_rows
JOIN {codes} AS codes ON {same_label}
{join}
