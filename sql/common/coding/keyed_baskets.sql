-- In: rows; their key columns; aggregates for the basket's attributes; any HAVING on the quantity.
-- Out: a row for each basket, with the count of its rows.
SELECT {keys}, CAST(count(*) AS BIGINT) AS row_count{attributes}
FROM {rows} AS source_rows
GROUP BY {keys}{having}
