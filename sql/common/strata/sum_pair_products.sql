-- In: the step `paired`, where sizes play no part. An item's margins are then the same beside every
--     partner, so each term is a product of one factor from each item, and its spread is `alone`.
-- Out: as sum_pair_terms.sql, without the spreads.
SELECT
    counter,
    sum(@rounded(both1 - a1 * b_mean, {big})) AS excess,
    sum(@rounded(a_spread * b_spread, {big})) AS variance,
    sum(@rounded(a_rarer * b_rarer, {big})) AS expected
FROM paired
GROUP BY counter
