-- In: lines; nodes (anchor, item, node). An anchor is the rarest item of a requested set.
-- Out: a row for each basket of each anchor, numbered without gaps. Where baskets differ in stratum
--      or weight, each kind starts at its own `first`, so that no word mixes two kinds.
SELECT
    item AS anchor,
    basket,
    {first} + row_number() OVER (PARTITION BY item{carried} ORDER BY basket) - 1 AS place{carried}
FROM {lines} AS lines
WHERE item IN (SELECT anchor FROM {nodes})
