-- In: hits (node, item, basket), the baskets that hold each set so far; steps (parent, item, node),
--     the sets one item longer; lines. Each hit looks up the item of each of its steps.
--     A key made from both tables fixes the join order.
-- Out: a row for each longer set and basket that holds it.
SELECT steps.node, steps.item, x.basket{carried}
FROM {hits} AS x
JOIN {steps} AS steps ON steps.parent = x.node
JOIN (
    SELECT CAST(basket AS BIGINT) * {item_count} + item AS cell
    FROM {lines} AS lines
    WHERE item IN (SELECT item FROM {steps})
) AS y ON y.cell = CAST(x.basket AS BIGINT) * {item_count} + steps.item
