-- In: the step `bitmaps`; the rows of members.sql; stretches (item, first_epoch, last_epoch).
-- Out: the same rows, with the word of the members in whose time the item was on sale.
WITH by_epoch AS (
    SELECT chunk, epoch, @bit_union(@bit(nth)) AS bits FROM {members} AS members GROUP BY chunk, epoch
)
SELECT
    item_key, bitmaps.chunk AS chunk, small, bitmaps.item AS item, bitmaps.bits AS bits,
    @bit_union(by_epoch.bits) AS on_sale
FROM bitmaps
JOIN {stretches} AS stretches ON stretches.item = bitmaps.item
JOIN by_epoch ON by_epoch.chunk = bitmaps.chunk
WHERE epoch BETWEEN first_epoch AND last_epoch
GROUP BY item_key, bitmaps.chunk, small, bitmaps.item, bitmaps.bits
ORDER BY bitmaps.chunk, bitmaps.item
