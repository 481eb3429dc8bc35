-- In: rows, of codes with their count n.
-- Out: one row, with the number of rows and of the baskets that they stand for.
SELECT count(*) AS stored, CAST(sum(n) AS BIGINT) AS baskets FROM {rows} AS coded
