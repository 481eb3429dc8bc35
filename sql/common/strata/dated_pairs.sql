-- In: the rows of dated_bitmaps.sql and chunks.sql; ranges, as in items/count_pairs.sql.
-- Out: as conditioned.sql, for each pair and small stratum that has both items. The members that
--      count are those in whose time both were on sale.
WITH first_items AS (
    SELECT bitmaps.chunk AS chunk, bits, on_sale, stratum, weight, in0, in1, in2, low, high, base
    FROM {bitmaps} AS bitmaps
    JOIN {ranges} AS ranges ON ranges.item = bitmaps.item
    JOIN {chunks} AS chunks ON chunks.chunk = bitmaps.chunk
    WHERE bitmaps.small
)
SELECT
    x.base + y.item AS counter, stratum, weight, x.bits AS a, y.bits AS b, in0, in1, in2,
    @bit_and(x.on_sale, y.on_sale) AS met
FROM first_items AS x
JOIN {bitmaps} AS y ON y.chunk = x.chunk AND y.item >= x.low AND y.item <= x.high
