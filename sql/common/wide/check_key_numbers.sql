-- Whether a column of numbers could be a key.
-- In: rows, the source; number, the column as a float.
-- Out: one row, with how many values are blank, negative or fractions, and the smallest value.
WITH column_numbers AS (
    SELECT {number} AS x FROM {rows} AS source
)
SELECT
    count(CASE WHEN x IS NULL OR x < 0 OR x <> floor(x) THEN 1 END) AS unlike_keys,
    min(x) AS smallest
FROM column_numbers
