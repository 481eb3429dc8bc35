-- In: the baskets; texts, the columns of their key as text; keys, the same as stored; most, a number.
-- Out: a row for each of the baskets with the most rows, of that count and the texts.
SELECT row_count, {texts}
FROM (SELECT row_count, {keys} FROM {baskets} AS baskets ORDER BY row_count DESC, {keys} LIMIT {most}) AS largest
