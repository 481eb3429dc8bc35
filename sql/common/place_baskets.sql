-- In: baskets with their size and traits; cells, which give each kind of basket its stratum and a
--     range of numbers; any further columns to keep.
-- Out: a row for each basket, with its place. Baskets of one kind are numbered consecutively.
SELECT
    baskets.basket,
    CAST(
        cells.first_place - 1
        + row_number() OVER (PARTITION BY cells.first_place ORDER BY baskets.basket)
        AS {place_type}
    ) AS place,
    cells.stratum,
    cells.weight{kept}
FROM {baskets} AS baskets
JOIN {cells} AS cells ON {same_kind}
