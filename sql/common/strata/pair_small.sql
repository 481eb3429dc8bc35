-- In: the steps `first_items` and `partners`, of small strata.
-- Out: a row for each pair and stratum that has both items. both<h> counts the pair's baskets that
--      are in the stratum when they hold h tested items.
SELECT
    a.*, b.*, a.base + b.item AS counter,
    weight * @bit_count(@bit_and(a_bits0, b_bits0)) AS both0,
    weight * @bit_count(@bit_and(a_bits1, b_bits1)) AS both1,
    weight * @bit_count(@bit_and(a_bits2, b_bits2)) AS both2
FROM first_items AS a
JOIN partners AS b ON b.b_stratum = a.stratum AND b.item >= a.low AND b.item <= a.high
