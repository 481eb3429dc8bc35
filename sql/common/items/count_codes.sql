-- In: rows `x` with a code, each a line or a word of baskets; their tally; any join for weights.
-- Out: a row for each code, with the baskets that hold it.
SELECT code, CAST({tally} AS BIGINT) AS n
FROM {rows} AS x {join}
GROUP BY code
