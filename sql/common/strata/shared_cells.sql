-- In: the step `chunk_cells`, of small strata. Out: the tables in which both tested items occur.
SELECT counter, neither, only_a, only_b, with_both, only_a0, only_b0, both1
FROM chunk_cells
WHERE @bit_and(met, a) <> 0 AND @bit_and(met, b) <> 0
