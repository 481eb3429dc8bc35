-- Counts the values of several columns in one scan, with a grouping set for each column.
-- In: rows, the source; weight, of a row; cells, the columns under aliases; and for each
--     alias, its set in `sets`, its text in `texts`, and in `place` a WHEN that gives its number.
-- Out: (place, stored, n, weight), a row for each column and value, NULL too.
WITH chosen_cells AS (
    SELECT {weight} AS row_weight, {cells} FROM {rows} AS source WHERE {weight} > 0
)
SELECT CASE {place} END AS place, coalesce({texts}, NULL) AS stored, count(*) AS n,
    CAST(sum(row_weight) AS BIGINT) AS weight
FROM chosen_cells
GROUP BY GROUPING SETS ({sets})
