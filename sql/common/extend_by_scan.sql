-- In and out: as extend_by_lookup. Each hit goes through its basket's commoner items, which is
-- cheaper where a set has more steps than a basket has items.
SELECT steps.node, steps.item, x.basket{carried}
FROM {hits} AS x
JOIN (
    SELECT basket, item FROM {lines} AS lines WHERE item IN (SELECT item FROM {steps})
) AS y ON y.basket = x.basket AND y.item < x.item
JOIN (
    SELECT CAST(parent AS BIGINT) * {item_count} + item AS step, item, node FROM {steps}
) AS steps ON steps.step = CAST(x.node AS BIGINT) * {item_count} + y.item
