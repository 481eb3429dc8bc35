-- In: words, or packed meetings; requests (request, item0, item1, ...); a join for each further item.
-- Out: a row for each request that occurs, and stratum.
SELECT {slot} AS slot, CAST({tally} AS BIGINT) AS n
FROM {words} AS x
JOIN {requests} AS requests ON requests.item0 = x.item
{joins}
GROUP BY 1
