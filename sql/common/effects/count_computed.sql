-- How often two numbers give the outcome by one step of arithmetic.
-- In: numbers, a union of unpivot_number; allowed, by how much a row may miss; least, a share.
-- Out: (a, b, rows tried, rows that fit each form) for the pairs that fit one in the least share.
WITH numbers AS ({numbers}),
pairs AS (
    SELECT one.k AS a, other.k AS b, one.y AS y, one.x AS xa, other.x AS xb
    FROM numbers AS one
    JOIN numbers AS other ON one.place = other.place
    WHERE one.k <> other.k
),
counted AS (
    SELECT a, b, count(*) AS tried,
        count(CASE WHEN abs(xa + xb - y) <= {allowed} THEN 1 END) AS sums,
        count(CASE WHEN abs(xa - xb - y) <= {allowed} THEN 1 END) AS differences,
        count(CASE WHEN abs(xa * xb - y) <= {allowed} THEN 1 END) AS products,
        count(CASE WHEN abs(xa - y * xb) <= {allowed} * abs(xb) THEN 1 END) AS ratios
    FROM pairs
    GROUP BY a, b
)
SELECT * FROM counted WHERE greatest(sums, differences, products, ratios) >= {least} * tried
