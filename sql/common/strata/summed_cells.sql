-- In: the step `chunk_cells`. Out: the 2 × 2 table of each request and condition in each stratum.
SELECT
    counter, sum(neither) AS neither, sum(only_a) AS only_a, sum(only_b) AS only_b,
    sum(with_both) AS with_both, sum(only_a0) AS only_a0, sum(only_b0) AS only_b0, sum(both1) AS both1
FROM chunk_cells
WHERE met <> 0
GROUP BY counter, stratum
