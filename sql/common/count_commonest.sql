-- In: rows that each have a code and a place: a basket, or a word of baskets; a few codes; a join
--     for the weights, if any. Out: a row for each pair of those codes that occurs.
SELECT x.code AS a, y.code AS b, CAST({tally} AS BIGINT) AS n
FROM (SELECT * FROM {rows} AS coded WHERE code IN ({codes})) AS x
JOIN (SELECT * FROM {rows} AS coded WHERE code IN ({codes})) AS y
    ON y.{place} = x.{place} AND y.code > x.code
{join}
GROUP BY x.code, y.code
