-- How a key would cut some rows into baskets. In: the rows; place, a row_place; key, a text; and for
-- other columns x0, x1, ..., each part starting with a comma: their texts; the same of the row above;
-- tallies in one basket; the totals of those. Out: one row, of the baskets, their rows, their runs
-- of adjacent rows, the pairs of rows that share a basket, and then the totals.
WITH cells AS (
    SELECT {place} AS place, {key} AS basket{texts} FROM {rows} AS sampled
),
neighbours AS (
    SELECT cells.*, basket = lag(basket) OVER (ORDER BY place) AS continues{above} FROM cells
),
baskets AS (
    SELECT count(*) AS size, count(CASE WHEN continues THEN 1 END) AS continued{tallies}
    FROM neighbours
    WHERE basket IS NOT NULL
    GROUP BY basket
)
SELECT count(*), sum(size), sum(size - continued), sum(size * (size - 1) / 2){totals}
FROM baskets
