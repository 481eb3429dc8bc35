-- In: the rows of group_words and group_chunks; the baskets in words b0 and b1.
-- Out: a row for each item and group that has it. n<h> counts its baskets that would be in the
--      group with h tested items. `alone` is its spread beside a partner that is absent there.
--      The words b<h> are of use only in a whole chunk.
SELECT margins.*, (n1 * (total0 - n0) / greatest(total0 - n0 + n1, 1) + {big}) - {big} AS alone
FROM (
    SELECT
        grp, item, whole,
        {total0} AS total0, {n0} AS n0, {n1} AS n1,
        min(weight) AS weight, min(b0) AS b0, min(b1) AS b1, min(b2) AS b2
    FROM (
        SELECT
            grp, item, chunks.whole, weight, total0,
            bits & in0 AS b0, bits & in1 AS b1, bits & in2 AS b2
        FROM {words} AS words
        JOIN {chunks} AS chunks ON chunks.chunk = words.chunk
    ) AS masked
    GROUP BY grp, item, whole
) AS margins
-- Side by side, the rows of a group meet their partners within the processor's cache.
ORDER BY grp, item
