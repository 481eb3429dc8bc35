-- The tables of some pairs of columns, within the strata of some given columns.
-- In: rows, of codes with their count n; codes, of the columns in use, NULL for a blank; strata, the
--     given codes, each with a comma; answered, that none of those is NULL; cells, which yields a
--     row's cell in each pair's table, numbered across all the pairs.
-- Out: (*strata, cell, n) for each stratum and cell that occur together.
WITH codes AS (SELECT {codes}, n FROM {rows} AS coded),
cells AS (SELECT {strata}{cells} AS cell, n FROM codes)
SELECT {strata}cell, CAST(sum(n) AS BIGINT) AS n
FROM cells
WHERE cell IS NOT NULL{answered}
GROUP BY {strata}cell
