-- In: placed baskets, with size and context; ranges (size, rest_range, role, in0, in1, in2), where
--     in<h> is 1 if a basket of that size is in the range when h items are left out of its size;
--     the condition that a basket is compared with others at all.
-- Out: a row for each basket and range of rest sizes that it can fall in.
SELECT CAST(place AS BIGINT) * 3 + role AS member, placed.*, rest_range, in0, in1, in2
FROM {placed} AS placed
JOIN {ranges} AS ranges ON ranges.size = placed.size
WHERE {compared}
