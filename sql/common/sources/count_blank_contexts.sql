-- In: the baskets, with their `context`; a weight; the text of one context column.
-- Out: one row, of the weights of all the baskets and of the blank ones, and the other values.
SELECT
    CAST(sum({weight}) AS BIGINT) AS total,
    CAST(sum(CASE WHEN {text} = '' THEN {weight} ELSE 0 END) AS BIGINT) AS blank,
    count(DISTINCT nullif({text}, '')) AS distinct_values
FROM {baskets} AS baskets
