-- In: the rows of group_masked for whole chunks, and for the others; the baskets in words b0 and b1.
-- Out: a row for each item and group that has it. n<h> counts its baskets that would be in the
--      group with h tested items. `alone` is its spread beside a partner that is absent there.
--      The words b<h> are of use only in a whole chunk.
SELECT margins.*, (n1 * (total0 - n0) / greatest(total0 - n0 + n1, 1) + {big}) - {big} AS alone
FROM (
    SELECT grp, item, whole, total0, {n0} AS n0, {n1} AS n1, weight, b0, b1, b2
    FROM ({whole}) AS masked
    UNION ALL
    SELECT grp, item, whole, min(total0), sum({n0}), sum({n1}), min(weight), min(b0), min(b1), min(b2)
    FROM ({others}) AS masked
    GROUP BY grp, item, whole
) AS margins
-- Side by side, the rows of a group meet their partners within the processor's cache.
ORDER BY grp, item
