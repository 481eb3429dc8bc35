-- In: cells; stratum, a number that the cells of one stratum in a context share.
-- Out: (k, rows) for the strata that have from 2^k rows to just under twice as many.
WITH strata AS (SELECT sum(n) AS size FROM {cells} AS cells GROUP BY context, {stratum})
SELECT floor(ln(size + 0.5) / ln(2)) AS k, sum(size) AS total
FROM strata
GROUP BY 1
