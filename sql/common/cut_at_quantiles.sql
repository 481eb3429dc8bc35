-- Cuts a column of numbers into bins of about equal weight. A value falls in the bin that holds its
-- middle rank, so ties are never split.
-- In: rows, the source; number and weight, for each row; bins, how many to make.
-- Out: a row for each bin that has values, in order, with how many of those are fractions.
WITH column_numbers AS (
    SELECT {number} AS x, {weight} AS weight FROM {rows} AS source
),
value_weights AS (
    SELECT x, sum(weight) AS n
    FROM column_numbers
    WHERE x IS NOT NULL AND weight > 0
    GROUP BY x
),
value_bins AS (
    SELECT x, floor({bins} * (sum(n) OVER (ORDER BY x) - n / 2) / sum(n) OVER ()) AS bin
    FROM value_weights
)
SELECT min(x) AS low, max(x) AS high, count(CASE WHEN x <> floor(x) THEN 1 END) AS fractions
FROM value_bins
GROUP BY bin
ORDER BY bin
