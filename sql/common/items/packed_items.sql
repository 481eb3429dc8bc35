-- In: the rows of coding/pack_lines.sql, by code; items (code, item).
-- Out: the same by item, with the segment of 16 words that each belongs to.
SELECT item, word, bits, @shift_right(word, 4) AS segment
FROM {packed} AS packed
JOIN {items} AS items ON items.code = packed.code
