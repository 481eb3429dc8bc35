-- In: as count_codes.sql; the column that rows meet on, `basket` or `word`; a few codes.
-- Out: a row for each pair of those codes that occurs.
WITH x AS (
    SELECT * FROM {rows} AS coded WHERE code IN ({codes})
),
y AS (
    SELECT * FROM {rows} AS coded WHERE code IN ({codes})
)
SELECT x.code AS a, y.code AS b, CAST({tally} AS BIGINT) AS n
FROM x
JOIN y ON y.{place} = x.{place} AND y.code > x.code {join}
GROUP BY x.code, y.code
