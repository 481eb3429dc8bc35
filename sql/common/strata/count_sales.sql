-- In: lines (basket, code) without repeats; baskets with their day; items (code, item); a weight.
-- Out: a row for each item and day on which it was sold.
SELECT item, day, CAST(sum({weight}) AS BIGINT) AS n
FROM {lines} AS lines
JOIN {items} AS items ON items.code = lines.code
JOIN {baskets} AS baskets ON baskets.basket = lines.basket
GROUP BY item, day
