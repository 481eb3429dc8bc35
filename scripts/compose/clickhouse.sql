-- 30,000 made-up orders, of the same kind as those in seed.sql.
CREATE TABLE shop.sales ENGINE = MergeTree ORDER BY order_id AS
WITH
    (draw -> cityHash64(number, draw) / exp2(64)) AS chance,
    chance(1) < 0.2 AS pasta,
    chance(2) < 0.15 AS pizza,
    chance(3) < 0.3 AS milk,
    chance(4) < 0.08 + 0.4 * pasta + 0.45 * pizza AS cheese,
    chance(5) < 0.05 + 0.3 * cheese AS wine
SELECT number + 1 AS order_id, product
FROM numbers(30000)
ARRAY JOIN arrayFilter(
    (name, bought) -> bought,
    ['bag', 'pasta', 'pizza base', 'cheese', 'wine', 'milk'],
    [1, pasta, pizza, cheese, wine, milk]
) AS product;
