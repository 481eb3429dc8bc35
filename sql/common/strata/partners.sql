-- In and out: as first_items.sql, for the second item, b.
SELECT
    stratum AS b_stratum, item, n0 AS b0, n1 AS b1, alone AS alone_b,
    bits0 AS b_bits0, bits1 AS b_bits1, bits2 AS b_bits2,
    n1 / greatest(total0, 1) AS b_mean,
    n1 * (total0 - n1) / greatest(total0, 1) / greatest(total0 - 1, 1) AS b_spread,
    least(n1, total0 - n1) / greatest(total0, 1) AS b_rarer
FROM {margins} AS margins
WHERE {strata}
