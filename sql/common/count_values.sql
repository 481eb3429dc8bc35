-- In: rows; its columns as cells; for each cell a grouping set, its place and its text.
-- Out: a row for each column and value, NULL too.
SELECT CASE {place} END AS place, coalesce({texts}, NULL) AS stored, count(*) AS n
FROM (SELECT {cells} FROM {rows} AS source WHERE {kept}) AS cells
GROUP BY GROUPING SETS ({sets})
