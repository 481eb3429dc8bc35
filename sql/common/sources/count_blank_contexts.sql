-- In: the baskets, with their `context`; a weight; is_blank, a condition on the context.
-- Out: one row, of the weights of all the baskets and of the blank ones.
SELECT
    CAST(sum({weight}) AS BIGINT) AS total,
    CAST(sum(CASE WHEN {is_blank} THEN {weight} ELSE 0 END) AS BIGINT) AS blank
FROM {baskets} AS baskets
