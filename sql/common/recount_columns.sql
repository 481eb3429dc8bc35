-- For users to check two columns' counts. In: their table; each column's value; a weight.
-- Out: a row for each pair of values that occurs.
SELECT a, b, sum(weight) AS n
FROM (
    SELECT {a} AS a,
        {b} AS b,
        {weight} AS weight
    FROM {table} AS source
) AS answers
WHERE a IS NOT NULL AND b IS NOT NULL
GROUP BY a, b
ORDER BY a, b
