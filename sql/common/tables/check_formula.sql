-- In: rows; the numbers x0, x1, ...; the condition that none is blank; by how much a row misses a
--     formula among them; how much is allowed.
-- Out: one row, with the rows that were tried and those that fit.
WITH numbers AS (
    SELECT {numbers} FROM {rows} AS source
)
SELECT count(*) AS tried, count(CASE WHEN abs({miss}) <= {allowed} THEN 1 END) AS fitting
FROM numbers
WHERE {complete}
