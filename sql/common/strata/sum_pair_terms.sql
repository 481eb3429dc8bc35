-- In: the step `terms`, of pairs. Out: a row for each pair. The caller adds each item's `alone`
--     over all strata, so here it is taken off for those that have both items.
SELECT
    counter,
    sum(@rounded(excess, {big})) AS excess,
    sum(@rounded(variance, {big})) AS variance,
    sum(@rounded(expected, {big})) AS expected,
    sum(@rounded(spread_a, {big}) - alone_a) AS spread_a,
    sum(@rounded(spread_b, {big}) - alone_b) AS spread_b
FROM terms
GROUP BY counter
