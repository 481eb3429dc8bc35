-- In: coded rows with their count n; a generator of each row's cells, numbered across all tables.
-- Out: a row for each cell that occurs, from one scan.
SELECT slot, CAST(sum(n) AS BIGINT) AS n
FROM (SELECT {slots} AS slot, n FROM {rows} AS coded) AS cells
GROUP BY slot
