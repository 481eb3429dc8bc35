-- In: lines. Out: a row for each item and stratum that occur together.
SELECT item, stratum, CAST({tally} AS BIGINT) AS n
FROM {lines} AS x
GROUP BY item, stratum
