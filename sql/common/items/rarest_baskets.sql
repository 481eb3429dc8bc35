-- In: lines; pairs (rarest, item, pair), which join the rarest item of each requested set to each
--     other; the columns to number apart by, and to carry; what to add to each place, so that
--     no segment mixes two classes or weights.
-- Out: a row for each basket of each rarest item. `place` numbers an item's baskets closely.
SELECT
    item AS rarest,
    basket,
    {first} + row_number() OVER (PARTITION BY item{apart} ORDER BY basket) - 1 AS place{carried}
FROM {lines} AS lines
WHERE item IN (SELECT rarest FROM {pairs})
