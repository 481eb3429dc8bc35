-- In: hits (node, basket). Out: a row for each requested node that occurs, and stratum.
SELECT {slot} AS slot, CAST({tally} AS BIGINT) AS n
FROM {hits} AS x
WHERE x.node < {requested}
GROUP BY 1
