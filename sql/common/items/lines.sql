-- In: lines (basket, code) without repeats; items (code, item); the rows of placed_baskets.sql;
--     the columns carried from them: basket_class, weight, both or neither.
-- Out: a row for each staged item of a basket, which its place now numbers.
SELECT placed.place AS basket, items.item{carried}
FROM {lines} AS lines
JOIN {items} AS items ON items.code = lines.code
JOIN {placed} AS placed ON placed.basket = lines.basket
