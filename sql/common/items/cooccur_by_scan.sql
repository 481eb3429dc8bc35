-- In and out: as cooccur_by_lookup.sql. Each basket of a rarest item goes through its commoner
-- items, which is cheaper where an item has more partners than a basket has items.
WITH partner_lines AS (
    SELECT basket, item FROM {lines} AS lines WHERE item IN (SELECT item FROM {pairs})
),
keyed_pairs AS (
    SELECT CAST(rarest AS BIGINT) * {item_count} + item AS pair_key, pair FROM {pairs}
)
SELECT pairs.pair AS item, x.place AS basket{carried}
FROM rarest_baskets AS x
JOIN partner_lines AS y ON y.basket = x.basket AND y.item < x.rarest
JOIN keyed_pairs AS pairs ON pairs.pair_key = CAST(x.rarest AS BIGINT) * {item_count} + y.item
