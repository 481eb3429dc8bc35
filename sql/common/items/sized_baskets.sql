-- In: baskets, with their attributes; lines (basket, code) without repeats.
-- Out: a row for each basket, with its size.
WITH sizes AS (
    SELECT basket, count(*) AS size FROM {lines} AS lines GROUP BY basket
)
SELECT baskets.basket, CAST(coalesce(sizes.size, 0) AS INTEGER) AS size{attributes}
FROM {baskets} AS baskets
LEFT JOIN sizes ON sizes.basket = baskets.basket
