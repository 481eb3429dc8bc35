-- In: packed (item, word, bits); a bit_or for each of the 2^shift words of a row.
-- Out: a row for each item and run of baskets that has it. The run is named
--      `basket`, so that one pair query serves lines and words. Joins on one dense integer
--      are several times faster than on two columns, hence `cell`.
SELECT
    CAST(word >> {shift} AS BIGINT) * {item_count} + item AS cell,
    CAST(word >> {shift} AS INTEGER) AS basket,
    item{carried},
    {words}
FROM {packed} AS packed
GROUP BY word >> {shift}, item{carried}
