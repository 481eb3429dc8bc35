-- In: the rows of margins.sql. Out: one row, with the strata and the sum of their items squared.
WITH sizes AS (
    SELECT count(*) AS n FROM {margins} AS margins GROUP BY stratum
)
SELECT count(*), CAST(sum(n * n) AS BIGINT) FROM sizes
