-- In: the step `paired`, from pair_small.sql or pair_large.sql.
-- Out: the 2 × 2 table of each pair in each stratum that has both items.
SELECT
    counter, alone_a, alone_b,
    total0 - a0 - b0 + both0 AS neither,
    a1 - both1 AS only_a,
    b1 - both1 AS only_b,
    both2 AS with_both
FROM paired
