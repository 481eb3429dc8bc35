-- In: words; chunks; requests (request, item0, item1, ...); the given items' words and joins.
-- Out: a row for each request and whole chunk that has both tested items.
SELECT requests.request, grp, weight, in0, in1, in2, x.bits AS a, y.bits AS b{given}
FROM {words} AS x
JOIN {requests} AS requests ON requests.item0 = x.item
JOIN (
    SELECT cell, bits FROM {words} AS words WHERE whole AND item IN (SELECT item1 FROM {requests})
) AS y ON y.cell = x.cell - x.item + requests.item1
JOIN {chunks} AS chunks ON chunks.chunk = x.chunk
{joins}
