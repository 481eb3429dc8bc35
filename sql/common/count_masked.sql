-- In: the rows of pack_codes; for each table its number and a mask of each word; the masked words.
-- Out: (table, *words, count) for each cell that occurs.
SELECT cover, {masked}, CAST(sum(n) AS BIGINT) AS n
FROM {rows} AS coded
CROSS JOIN (VALUES {masks}) AS masks (cover, {names})
GROUP BY cover, {masked}
