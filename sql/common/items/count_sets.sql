-- In: bitmaps; requests (request, item0, item1, ...); a further_item.sql for each but the first.
-- Out: a row for each request that occurs, and basket class.
SELECT {counter} AS counter, CAST({tally} AS BIGINT) AS n
FROM {bitmaps} AS x
JOIN {requests} AS requests ON requests.item0 = x.item
{joins}
GROUP BY 1
