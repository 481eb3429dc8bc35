-- In: the rows of bitmaps.sql and chunks.sql; `big`, as in rounded.sql.
-- Out: a row for each item and stratum that has it. n<h> counts the item's baskets that are in the
--      stratum when they hold h tested items, and in a small stratum bits<h> has them. `alone` is
--      the item's spread beside a partner that the stratum lacks.
WITH small_strata AS (
    SELECT
        stratum, item, chunks.small AS small, total0,
        weight * @bit_count(@bit_and(bits, in0)) AS n0,
        weight * @bit_count(@bit_and(bits, in1)) AS n1,
        weight, @bit_and(bits, in0) AS bits0, @bit_and(bits, in1) AS bits1, @bit_and(bits, in2) AS bits2
    FROM {bitmaps} AS bitmaps
    JOIN {chunks} AS chunks ON chunks.chunk = bitmaps.chunk
    WHERE bitmaps.small
),
large_strata AS (
    SELECT
        stratum, item, chunks.small AS small, min(total0) AS total0,
        sum(weight * @bit_count(@bit_and(bits, in0))) AS n0,
        sum(weight * @bit_count(@bit_and(bits, in1))) AS n1,
        -- These four only fill the columns, with values of the right types.
        min(weight) AS weight, min(bits) AS bits0, min(bits) AS bits1, min(bits) AS bits2
    FROM {bitmaps} AS bitmaps
    JOIN {chunks} AS chunks ON chunks.chunk = bitmaps.chunk
    WHERE NOT bitmaps.small
    GROUP BY stratum, item, chunks.small
),
margins AS (
    SELECT * FROM small_strata UNION ALL SELECT * FROM large_strata
)
SELECT margins.*, @rounded(n1 * (total0 - n0) / greatest(total0 - n0 + n1, 1), {big}) AS alone
FROM margins
-- Side by side, the rows of a stratum meet their partners within the processor's cache.
ORDER BY stratum, item
