-- In and out: as meet_by_lookup. Each basket of an anchor goes through its commoner items, which
-- is cheaper where an anchor has more partners than a basket has items.
SELECT nodes.node AS item, x.place AS basket{carried}
FROM {anchors} AS x
JOIN (
    SELECT basket, item FROM {lines} AS lines WHERE item IN (SELECT item FROM {nodes})
) AS y ON y.basket = x.basket AND y.item < x.anchor
JOIN (
    SELECT CAST(anchor AS BIGINT) * {item_count} + item AS pair, node FROM {nodes}
) AS nodes ON nodes.pair = CAST(x.anchor AS BIGINT) * {item_count} + y.item
