-- In: the rows of number_anchors; nodes; lines. Each basket of an anchor looks up each of the
--     anchor's partners. A key made from both tables fixes the join order.
-- Out: a row for each node and basket that holds both its items, named as in lines.
SELECT nodes.node AS item, x.place AS basket{carried}
FROM {anchors} AS x
JOIN {nodes} AS nodes ON nodes.anchor = x.anchor
JOIN (
    SELECT CAST(basket AS BIGINT) * {item_count} + item AS cell
    FROM {lines} AS lines
    WHERE item IN (SELECT item FROM {nodes})
) AS y ON y.cell = CAST(x.basket AS BIGINT) * {item_count} + nodes.item
