-- Counts the values of several columns in one scan, with a grouping set for each column.
-- In: rows, the source; kept, which of them count; cells, the columns under aliases; and for each
--     alias, its set in `sets`, its text in `texts`, and in `place` a WHEN that gives its number.
-- Out: (place, stored, n), a row for each column and value, NULL too.
WITH chosen_cells AS (
    SELECT {cells} FROM {rows} AS source WHERE {kept}
)
SELECT CASE {place} END AS place, coalesce({texts}, NULL) AS stored, count(*) AS n
FROM chosen_cells
GROUP BY GROUPING SETS ({sets})
