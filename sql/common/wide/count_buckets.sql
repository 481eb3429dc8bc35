-- The histogram of a column of numbers.
-- In: rows, the source; number and weight, for each row; bucket, an expression on the number x.
-- Out: a row for each bucket that has values: the least and greatest, their weight, and whether
--     any is a fraction.
WITH column_numbers AS (
    SELECT {number} AS x, {weight} AS weight FROM {rows} AS source @fence()
)
SELECT
    min(x) AS low,
    max(x) AS high,
    CAST(sum(weight) AS BIGINT) AS weight_of_bucket,
    max(CASE WHEN abs(x) >= 1e15 THEN 0 WHEN x > floor(x) THEN 1 ELSE 0 END) AS has_fraction
FROM column_numbers
WHERE x IS NOT NULL AND weight > 0
GROUP BY {bucket}
