-- In: the step `conditioned`. Out: its rows as 2 × 2 tables, with the columns of pair_cells.sql.
WITH sorted AS (
    SELECT
        conditioned.*,
        @bit_and(met, @bit_not(@bit_or(a, b))) AS of_neither,
        @bit_and(met, @bit_and(a, @bit_not(b))) AS of_a,
        @bit_and(met, @bit_and(b, @bit_not(a))) AS of_b,
        @bit_and(met, @bit_and(a, b)) AS of_both
    FROM conditioned
)
SELECT
    counter, stratum, met, a, b,
    weight * @bit_count(@bit_and(of_neither, in0)) AS neither,
    weight * @bit_count(@bit_and(of_a, in1)) AS only_a,
    weight * @bit_count(@bit_and(of_b, in1)) AS only_b,
    weight * @bit_count(@bit_and(of_both, in2)) AS with_both,
    weight * @bit_count(@bit_and(of_a, in0)) AS only_a0,
    weight * @bit_count(@bit_and(of_b, in0)) AS only_b0,
    weight * @bit_count(@bit_and(of_both, in1)) AS both1
FROM sorted
