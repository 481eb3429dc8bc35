-- In: words; chunks; requests (request, item0, item1, ...); the given items' words and joins.
-- Out: a row for each request and whole chunk that has both tested items.
SELECT requests.request, grp, weight, in0, in1, in2, x.bits AS a, y.bits AS b{given}
FROM {words} AS x
JOIN (SELECT * FROM {chunks} AS chunks WHERE whole) AS chunks ON chunks.chunk = x.chunk
JOIN {requests} AS requests ON requests.item0 = x.item
JOIN {words} AS y ON y.cell = x.cell - x.item + requests.item1
{joins}
