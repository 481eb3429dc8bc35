-- As the common query, with the keys as text, because Arrow would get a time as a number.
SELECT COLUMNS('^key[0-9]+$') APPLY toString, {column}, other_{column}
FROM {baskets} AS baskets
WHERE {wrong}
ORDER BY {keys}
LIMIT 1
