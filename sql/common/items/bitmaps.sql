-- In: the step `packed` (item, word, bits); a segment_word.sql for each of a row's 2^shift words.
-- Out: a row for each item and segment of baskets that has it. The segment is named `basket`, so
--      that count_pairs.sql serves both lines and bitmaps. `item_key` stands for both columns,
--      because a join on one dense integer is several times faster.
SELECT
    CAST(@shift_right(word, {shift}) AS BIGINT) * {item_count} + item AS item_key,
    CAST(@shift_right(word, {shift}) AS INTEGER) AS basket,
    item{carried},
    {words}
FROM packed
GROUP BY @shift_right(word, {shift}), item{carried}
