-- In: the rows of margins.sql; ranges, as in items/count_pairs.sql; `small` or `NOT small`.
-- Out: the margins of each pair's first item, a, with its factors for sum_pair_products.sql.
SELECT
    stratum, low, high, base, weight, total0, n0 AS a0, n1 AS a1, alone AS alone_a,
    bits0 AS a_bits0, bits1 AS a_bits1, bits2 AS a_bits2,
    n1 * (total0 - n1) / greatest(total0, 1) AS a_spread,
    least(n1, total0 - n1) AS a_rarer
FROM {margins} AS margins
JOIN {ranges} AS ranges ON ranges.item = margins.item
WHERE {strata}
