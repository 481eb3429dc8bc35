-- In: the step `rarest_baskets`; pairs, as there; lines. Each basket of a rarest item looks up each
--     of that item's partners. A key made from both tables fixes the order of the joins.
-- Out: a row for each pair and basket that holds both its items, named as in lines.
WITH partner_lines AS (
    SELECT CAST(basket AS BIGINT) * {item_count} + item AS line_key
    FROM {lines} AS lines
    WHERE item IN (SELECT item FROM {pairs})
)
SELECT pairs.pair AS item, x.place AS basket{carried}
FROM rarest_baskets AS x
JOIN {pairs} AS pairs ON pairs.rarest = x.rarest
JOIN partner_lines AS y ON y.line_key = CAST(x.basket AS BIGINT) * {item_count} + pairs.item
