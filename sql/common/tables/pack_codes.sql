-- Stages narrow columns, with their codes side by side in the bits of a few integers.
-- In: rows; packs, the sums of their shifted codes; the packs' names; a row's weight.
-- Out: (*packs, n) for each combination of codes that occurs.
WITH packed AS (SELECT {packs}, {weight} AS n FROM {rows})
SELECT {names}, CAST(sum(n) AS BIGINT) AS n
FROM packed
GROUP BY {names}
