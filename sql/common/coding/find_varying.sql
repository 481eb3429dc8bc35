-- In: the rows of keyed_baskets.sql, which have an attribute's least and greatest value; the
--     condition that those are wrong.
-- Out: the first basket in which they are, if any.
SELECT {keys}, {column}, other_{column}
FROM {baskets} AS baskets
WHERE {wrong}
ORDER BY {keys}
LIMIT 1
