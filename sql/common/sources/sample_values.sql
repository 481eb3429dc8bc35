-- In: the first rows of a source; a column's text; most, a number of values.
-- Out: a row for each of its commonest values, with its count.
WITH cells AS (
    SELECT {text} AS cell FROM {rows} AS sampled
)
SELECT cell, count(*) AS n
FROM cells
WHERE cell IS NOT NULL
GROUP BY cell
ORDER BY n DESC, cell
LIMIT {most}
