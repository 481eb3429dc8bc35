-- In: lines (basket, code). Out: one row, with the baskets of one line, and those of any.
WITH sizes AS (
    SELECT count(*) AS size FROM {lines} AS lines GROUP BY basket
)
SELECT count(CASE WHEN size = 1 THEN 1 END), count(*) FROM sizes
