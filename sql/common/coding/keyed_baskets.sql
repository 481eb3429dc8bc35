-- In: rows; their key columns; aggregates for the basket's attributes; any HAVING on the quantity.
-- Out: a row for each basket.
SELECT {keys}{attributes}
FROM {rows} AS source_rows
GROUP BY {keys}{having}
