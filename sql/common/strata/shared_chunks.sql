-- In: the rows of bitmaps.sql and chunks.sql; requests (request, item0, item1, ...); the words of
--     the given items, and an item_word.sql for each.
-- Out: a row for each request and small stratum that has both tested items, with their words a and b.
WITH second_items AS (
    SELECT *
    FROM {bitmaps} AS bitmaps
    WHERE small AND item IN (SELECT item1 FROM {requests})
)
SELECT requests.request, stratum, weight, in0, in1, in2, x.bits AS a, y.bits AS b{given}
FROM {bitmaps} AS x
JOIN {requests} AS requests ON requests.item0 = x.item
JOIN second_items AS y ON y.item_key = x.item_key - x.item + requests.item1
JOIN {chunks} AS chunks ON chunks.chunk = x.chunk
{joins}
