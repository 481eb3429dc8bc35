-- The rows with a value against those with the baseline, within strata.
-- In: cells; kept, which of them to speak for; cause, a term's code, with its value and baseline;
--     a cell's stratum in its context; fitted, the outcome that its other terms predict; caps.
-- Out: for each cap, the fields of stats.standardisation.WeightedSums.
WITH scored AS (
    SELECT context, {stratum} AS stratum, {fitted} AS fitted, n, y, yy,
        CASE WHEN {cause} = {value} THEN 1 ELSE 0 END AS side1,
        CASE WHEN {cause} = {baseline} THEN 1 ELSE 0 END AS side0
    FROM {cells} AS cells
    WHERE {kept} @fence()
),
residuals AS (
    SELECT context, stratum, side1, side0, n, n * fitted AS f, y - n * fitted AS r,
        yy - fitted * (2 * y - n * fitted) AS rr
    FROM scored
),
strata AS (
    SELECT sum(n) AS size, sum(f) / sum(n) AS expected,
        sum(side1 * n) AS n1, sum(side1 * r) AS r1, sum(side1 * rr) AS rr1,
        sum(side0 * n) AS n0, sum(side0 * r) AS r0, sum(side0 * rr) AS rr0
    FROM residuals
    GROUP BY context, stratum
    HAVING sum(side1 * n) > 0 AND sum(side0 * n) > 0
),
weighted AS (
    SELECT cap, least(size, cap * least(n1, n0)) AS w, size, n1, n0,
        expected + r1 / n1 AS mean1, expected + r0 / n0 AS mean0, r1 / n1 - r0 / n0 AS d,
        CASE WHEN least(n1, n0) < 2 THEN 1 ELSE 1 / size END AS u,
        (rr1 - r1 * r1 / n1) / n1 / greatest(n1 - 1, 1)
            + (rr0 - r0 * r0 / n0) / n0 / greatest(n0 - 1, 1) AS noise
    FROM strata
    CROSS JOIN (SELECT {caps} AS cap) AS caps
)
SELECT cap, sum(w) AS spoken_for, sum(w * (n1 + n0) / size) AS on_sides,
    sum(w * mean1) AS total1, sum(w * mean0) AS total0,
    sum(w * w / n1) AS load1, sum(w * w / n0) AS load0,
    sum(w * w * u) AS scatter, sum(w * w * u * d) AS scatter_d, sum(w * w * u * d * d) AS scatter_dd,
    sum(w * w * (1 - u) * noise) AS total_noise
FROM weighted
GROUP BY cap
