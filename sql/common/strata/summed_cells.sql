-- In: the step `chunk_cells`. Out: the 2 × 2 table of each request and condition in each stratum.
SELECT
    counter, sum(neither) AS neither, sum(only_a) AS only_a, sum(only_b) AS only_b,
    sum(with_both) AS with_both
FROM chunk_cells
WHERE met <> 0
GROUP BY counter, stratum
