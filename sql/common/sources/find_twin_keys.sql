-- In: the baskets; a column of their key, as text.
-- Out: one row, of a key that also occurs with .0 after it, or NULL.
SELECT min({key})
FROM {baskets} AS baskets
WHERE {key} || '.0' IN (SELECT {key} FROM {baskets} AS twins WHERE {key} LIKE '%.0')
