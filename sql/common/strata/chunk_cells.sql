-- In: the step `requested`, from shared_chunks.sql or every_chunk.sql; conditions (number), the so
--     many combinations of the given items; the word of the members that meet one.
-- Out: the 2 × 2 table of each request and condition in each chunk.
WITH conditioned AS (
    SELECT
        request * {width} + conditions.number AS counter, stratum, weight, a, b, in0, in1, in2,
        {meets} AS met
    FROM requested
    CROSS JOIN {conditions} AS conditions
)
SELECT
    counter, stratum, met, a, b,
    weight * @bit_count(@bit_and(@bit_and(met, in0), @bit_not(@bit_or(a, b)))) AS neither,
    weight * @bit_count(@bit_and(@bit_and(met, in1), @bit_and(a, @bit_not(b)))) AS only_a,
    weight * @bit_count(@bit_and(@bit_and(met, in1), @bit_and(b, @bit_not(a)))) AS only_b,
    weight * @bit_count(@bit_and(@bit_and(met, in2), @bit_and(a, b))) AS with_both
FROM conditioned
