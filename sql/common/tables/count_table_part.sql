-- A part of a contingency table that exceeds the budget.
-- In: rows, of codes with their count n; cell, the number of a row's cell; the first and last wanted.
-- Out: (cell, n) for each of those cells that occurs.
WITH cells AS (SELECT {cell} AS cell, n FROM {rows} AS coded)
SELECT cell, CAST(sum(n) AS BIGINT) AS n
FROM cells
WHERE cell BETWEEN {first} AND {last}
GROUP BY cell
