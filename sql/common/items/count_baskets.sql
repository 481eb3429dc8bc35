-- In: baskets; a basket's weight. Out: one row, with the rows, the baskets and their numbers' range.
SELECT count(*), CAST(sum({weight}) AS BIGINT), min(basket), max(basket)
FROM {baskets} AS baskets
