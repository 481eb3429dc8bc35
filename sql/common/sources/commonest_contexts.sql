-- In: the baskets, with their `context`; a weight; the text of one context column; a number of rows.
-- Out: that column's commonest values but the blank, each with the weight of its baskets.
SELECT {text} AS context_value, CAST(sum({weight}) AS BIGINT) AS n
FROM {baskets} AS baskets
WHERE {text} <> ''
GROUP BY 1
ORDER BY n DESC
LIMIT {most}
