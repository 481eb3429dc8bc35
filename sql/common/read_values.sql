-- Lists the values of the columns that have few, so that those of an id never leave the engine.
-- In: table, of (place, stored, n) for each column and value; most, the values a column may list.
-- Out: for each column a row of totals, where `stored` is NULL, and a row for each listed value.
WITH totals AS (
    SELECT
        place,
        count(stored) AS distinct_values,
        count(*) - count(stored) AS nulls,
        CAST(sum(CASE WHEN stored IS NOT NULL THEN n END) AS BIGINT) AS n
    FROM {table} AS counted
    GROUP BY place
)
SELECT counted.place, counted.stored, counted.n, totals.distinct_values, totals.nulls
FROM {table} AS counted
JOIN totals ON totals.place = counted.place
WHERE counted.stored IS NOT NULL AND totals.distinct_values <= {most}
UNION ALL
SELECT place, NULL, n, distinct_values, nulls FROM totals
