-- In: lines; pairs (rarest, item, pair), which join the rarest item of each requested set to each
--     other; the first place, which is 0 or first_place.sql.
-- Out: a row for each basket of each rarest item. `place` numbers an item's baskets without gaps.
SELECT
    item AS rarest,
    basket,
    {first} + row_number() OVER (PARTITION BY item{carried} ORDER BY basket) - 1 AS place{carried}
FROM {lines} AS lines
WHERE item IN (SELECT rarest FROM {pairs})
