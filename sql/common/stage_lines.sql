-- In: lines (basket, code) without repeats; baskets with their size and traits; items (code, item);
--     cells, which give each kind of basket its stratum and a range of numbers.
-- Out: a row for each staged item of a basket. Baskets of one kind are numbered consecutively.
SELECT placed.place AS basket, items.item{carried}
FROM {lines} AS lines
JOIN {items} AS items ON items.code = lines.code
JOIN (
    SELECT
        baskets.basket,
        CAST(
            cells.first_place - 1
            + row_number() OVER (PARTITION BY cells.first_place ORDER BY baskets.basket)
            AS {place_type}
        ) AS place,
        cells.stratum,
        cells.weight
    FROM {baskets} AS baskets
    JOIN {cells} AS cells ON {same_kind}
) AS placed ON placed.basket = lines.basket
