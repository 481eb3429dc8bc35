-- In: the first rows of a source; a column's text; basket, the columns of the key; is_keyed.
-- Out: one row, of the baskets with a value, their distinct values, and the baskets with two.
WITH baskets AS (
    SELECT min({text}) AS low, max({text}) AS high
    FROM {rows} AS sampled
    WHERE {is_keyed}
    GROUP BY {basket}
)
SELECT
    count(low) AS with_value,
    count(DISTINCT low) AS distinct_values,
    count(CASE WHEN low <> high THEN 1 END) AS with_two
FROM baskets
