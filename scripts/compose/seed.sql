-- 30,000 made-up orders. Pasta and pizza bases each lead to cheese, and cheese leads to wine.
SELECT setseed(0.42);

CREATE TABLE sales AS
WITH staples AS MATERIALIZED (
    SELECT order_id, random() < 0.2 AS pasta, random() < 0.15 AS pizza, random() < 0.3 AS milk
    FROM generate_series(1, 30000) AS order_id
),
orders AS MATERIALIZED (
    SELECT *, random() < 0.08 + 0.4 * pasta::int + 0.45 * pizza::int AS cheese FROM staples
),
full_orders AS MATERIALIZED (SELECT *, random() < 0.05 + 0.3 * cheese::int AS wine FROM orders)
SELECT order_id, product
FROM full_orders,
    LATERAL (
        VALUES
            ('bag', true),
            ('pasta', pasta),
            ('pizza base', pizza),
            ('cheese', cheese),
            ('wine', wine),
            ('milk', milk)
    ) AS lines (product, bought)
WHERE bought;
