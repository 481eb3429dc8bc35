-- In: packed (item, word, bits); a bit_or for each of the 16 words.
-- Out: a row for each item and segment of 1,024 baskets that has it. The segment is named
--      `basket`, so that one pair query serves lines and words. Joins on one dense integer
--      are several times faster than on two columns, hence `cell`.
SELECT
    CAST(word >> 4 AS BIGINT) * {item_count} + item AS cell,
    CAST(word >> 4 AS INTEGER) AS basket,
    item{carried},
    {words}
FROM {packed} AS packed
GROUP BY word >> 4, item{carried}
