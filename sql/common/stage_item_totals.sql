-- In: lines (basket, code) without repeats; baskets; a number that each basket has.
-- Out: a row for each code, with that number summed over its baskets.
SELECT lines.code, CAST(sum({amount}) AS BIGINT) AS total
FROM {lines} AS lines
JOIN {baskets} AS baskets ON baskets.basket = lines.basket
GROUP BY lines.code
