-- For users to check a pair's counts. In: their table; columns, which give the flags a and b and any
-- weight; grouping, the clauses that make baskets of rows; weight; times, that weight as a factor.
-- Out: one row, of the baskets in all, with a, with b and with both.
SELECT sum({weight}) AS n, sum({times}a) AS n_a, sum({times}b) AS n_b, sum({times}a * b) AS n_ab
FROM (
    SELECT {columns}
    FROM {table} AS source{grouping}
) AS baskets
