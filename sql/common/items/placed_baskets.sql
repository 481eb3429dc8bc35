-- In: the rows of sized_baskets.sql; bins, the rows of count_sizes.sql, each with its basket class
--     and the first of its range of places; the condition that joins them; further columns to keep.
-- Out: a row for each basket, with its place: the number that it has from here on.
SELECT
    baskets.basket,
    CAST(
        bins.first_place - 1
        + row_number() OVER (PARTITION BY bins.first_place ORDER BY baskets.basket)
        AS {place_type}
    ) AS place,
    bins.basket_class,
    bins.weight AS weight{kept}
FROM {baskets} AS baskets
JOIN {bins} AS bins ON {same_bin}
