-- In: the rows of sized_baskets.sql; the columns to count by, size first; a basket's weight.
-- Out: a row for each combination of them that occurs.
SELECT {columns}, {shard} AS shard, count(*) AS n
FROM {baskets} AS baskets
WHERE {weight} > 0
GROUP BY {columns}
