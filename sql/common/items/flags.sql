-- In: baskets; lines (basket, code); a few codes, and a flag for each; a basket's weight.
-- Out: a row for each basket. v0, v1, ... are 1 for the codes that it holds, and n is its weight.
WITH wanted_lines AS (
    SELECT * FROM {lines} AS lines WHERE code IN ({codes})
)
SELECT {flags}, max({weight}) AS n
FROM {baskets} AS baskets
LEFT JOIN wanted_lines ON wanted_lines.basket = baskets.basket
GROUP BY baskets.basket
