-- Many contingency tables from one scan.
-- In: rows, of codes with their count n; cells, which yields a row's cell in each table, numbered
--     across all the tables.
-- Out: (cell, n) for each cell that occurs.
WITH cells AS (SELECT {cells} AS cell, n FROM {rows} AS coded)
SELECT cell, CAST(sum(n) AS BIGINT) AS n
FROM cells
GROUP BY cell
