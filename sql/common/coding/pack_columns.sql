-- In: the rows of a wide table; a row's number from 0; an item_bits.sql for each of some items.
-- Out: a row for each run of 64 baskets, with a column of bits for each item.
WITH positioned AS (
    SELECT @shift_right({basket}, 6) AS word, @bit({basket}) AS own_bit, cells.*
    FROM {rows} AS cells
)
SELECT word, {item_bits}
FROM positioned
GROUP BY word
