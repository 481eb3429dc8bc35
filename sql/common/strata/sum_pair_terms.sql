-- In: the step `terms`, of pairs; the rounded sums of some of its columns.
-- Out: a row for each pair. The caller adds each item's `alone` over all strata, so here it is
--      taken off for those that have both items.
SELECT
    counter,
    {sums},
    sum(@rounded(spread_a, {big}) - alone_a) AS spread_a,
    sum(@rounded(spread_b, {big}) - alone_b) AS spread_b
FROM terms
GROUP BY counter
