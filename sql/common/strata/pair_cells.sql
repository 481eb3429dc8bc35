-- In: the step `paired`, from pair_small.sql or pair_large.sql.
-- Out: the 2 × 2 table of each pair in each stratum that has both items. only_a0, only_b0 and both1
--      are the cells that differ if one item fewer is left out of the size.
SELECT
    counter, alone_a, alone_b,
    total0 - a0 - b0 + both0 AS neither,
    a1 - both1 AS only_a,
    b1 - both1 AS only_b,
    both2 AS with_both,
    a0 - both0 AS only_a0,
    b0 - both0 AS only_b0,
    both1
FROM paired
