-- Lists the values of the columns that have few, so that those of an id never leave the engine.
-- In: table, of (place, stored, n, weight) for each column and value; most, the values a column may
--     list; examples, how many of the commonest to give of a column that has more.
-- Out: for each column a row of totals, where `stored` is NULL, and a row for each value given.
WITH totals AS (
    SELECT
        place,
        count(stored) AS distinct_values,
        count(*) - count(stored) AS nulls,
        CAST(sum(CASE WHEN stored IS NOT NULL THEN n END) AS BIGINT) AS n,
        CAST(sum(n) AS BIGINT) AS all_rows
    FROM {table} AS counted
    GROUP BY place
),
ranked AS (
    SELECT *, row_number() OVER (PARTITION BY place ORDER BY n DESC, stored) AS commonness
    FROM {table} AS counted
    WHERE stored IS NOT NULL
)
SELECT ranked.place AS place, stored, CAST(ranked.n AS BIGINT) AS n, weight,
    distinct_values, nulls, all_rows
FROM ranked
JOIN totals ON totals.place = ranked.place
WHERE distinct_values <= {most} OR commonness <= {examples}
UNION ALL
SELECT place, NULL, n, NULL, distinct_values, nulls, all_rows FROM totals
