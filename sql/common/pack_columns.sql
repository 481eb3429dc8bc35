-- In: rows of a wide table; the basket's number from 0; its bit; a bit_or for each item.
-- Out: a row for each run of 64 baskets.
SELECT word, {item_bits}
FROM (SELECT {basket} >> 6 AS word, {bit} AS own_bit, cells.* FROM {rows} AS cells) AS cells
GROUP BY word
