-- The table of two terms, as a branch of a UNION ALL.
-- In: cells; the table's number; a and b, the terms' codes.
-- Out: (pair, a, b, rows, outcome's sum) for each cell that occurs.
SELECT {number} AS pair, {a} AS a, {b} AS b, sum(n) AS total, sum(y) AS outcome
FROM {cells} AS cells
GROUP BY 2, 3
