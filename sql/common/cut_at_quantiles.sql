-- In: rows; a number and a weight for each. A value falls in the bin that holds its middle rank.
-- Out: a row for each bin that has values.
SELECT min(x) AS low, max(x) AS high, count(*) AS distinct_values,
    count(CASE WHEN x <> floor(x) THEN 1 END) AS fractions
FROM (
    SELECT x, floor({bins} * (sum(n) OVER (ORDER BY x) - n / 2) / sum(n) OVER ()) AS bin
    FROM (
        SELECT x, sum(weight) AS n
        FROM (SELECT {number} AS x, {weight} AS weight FROM {rows} AS source) AS numbers
        WHERE x IS NOT NULL AND weight > 0
        GROUP BY x
    ) AS counted
) AS ranked
GROUP BY bin
ORDER BY bin
