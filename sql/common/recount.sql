-- For users to check a pair's counts. In: the query of their baskets; a weight.
-- Out: one row.
SELECT sum({weight}) AS n, sum({times}a) AS n_a, sum({times}b) AS n_b, sum({times}a * b) AS n_ab
FROM (
    SELECT {columns}
    FROM {table} AS source{grouping}
) AS baskets
