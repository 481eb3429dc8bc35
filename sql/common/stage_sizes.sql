-- In: baskets; lines (basket, code) without repeats. Out: a row for each basket, with its size.
SELECT baskets.basket, CAST(coalesce(sizes.size, 0) AS INTEGER) AS size{traits}
FROM {baskets} AS baskets
LEFT JOIN (SELECT basket, count(*) AS size FROM {lines} AS lines GROUP BY basket) AS sizes
    ON sizes.basket = baskets.basket
