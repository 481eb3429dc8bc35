-- In: lines (basket, code) without repeats; the rows of sized_baskets.sql; a few codes; a weight.
-- Out: a row for each basket size and pair of those codes that occur together, a code with itself too.
WITH x AS (
    SELECT code, lines.basket AS basket, size, {weight} AS weight
    FROM {lines} AS lines
    JOIN {baskets} AS baskets ON baskets.basket = lines.basket
    WHERE code IN ({codes})
),
y AS (
    SELECT * FROM {lines} AS lines WHERE code IN ({codes})
)
SELECT x.code AS a, y.code AS b, size, CAST(sum(weight) AS BIGINT) AS n
FROM x
JOIN y ON y.basket = x.basket AND y.code >= x.code
WHERE weight > 0
GROUP BY x.code, y.code, size
