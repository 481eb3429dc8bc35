-- In: the step `cooccurrences`, shaped like lines; the number of pairs that are its items.
-- Out: the rows of bitmaps.sql with one word to a segment, in a single GROUP BY.
WITH keyed AS (
    SELECT CAST(@shift_right(basket, 6) AS BIGINT) * {item_count} + item AS item_key, cooccurrences.*
    FROM cooccurrences
)
SELECT
    item_key,
    CAST(item_key % {item_count} AS INTEGER) AS item{carried},
    @bit_union(@bit(basket)) AS w0
FROM keyed
GROUP BY item_key{carried}
