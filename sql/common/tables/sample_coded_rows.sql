-- About one in {step} of the rows, chosen by their codes alone, so that every engine takes the same.
-- Equal rows are merged first, and their count is divided and rounded up or down by the hash.
-- In: coded rows with their count n; the codes to keep, and their names; a weighted sum of those.
-- Out: (*names, n).
WITH codes AS (
    SELECT {codes}, n FROM {rows} AS coded
),
merged AS (
    SELECT {names}, CAST(sum(n) AS BIGINT) AS n, ({weighted_sum}) % 2147483647 AS mixed
    FROM codes
    GROUP BY {names}
),
shifted AS (
    SELECT {names}, n + mixed * mixed % 2147483647 % {step} AS n FROM merged
)
SELECT {names}, CAST((n - n % {step}) / {step} AS BIGINT) AS n
FROM shifted
WHERE n >= {step}
