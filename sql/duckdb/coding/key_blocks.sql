-- In: rows; an integer key that is never NULL; block, a number of rows.
-- Out: a row for each block of adjacent rows, by least key: that key, the greatest, and the rows.
WITH placed AS (
    SELECT CAST({key} AS BIGINT) AS number, row_number() OVER () - 1 AS place FROM {rows} AS whole
)
SELECT min(number) AS least_key, max(number), count(*)
FROM placed
GROUP BY place // {block}
ORDER BY least_key
