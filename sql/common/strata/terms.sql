-- In: the step `cells`, of 2 × 2 tables in floats.
-- Out: each table with its terms of Mantel and Haenszel's test (stats/association.py) and odds
--      ratio (stats/odds.py). Those that end in _less_a go by the size less only the item a. A CASE
--      would be several times slower than abs, or than the 1e-100 that keeps divisors off zero.
WITH totals AS (
    SELECT
        cells.*,
        with_both + only_a AS with_a,
        with_both + only_b AS with_b,
        neither + only_b AS without_a,
        neither + only_a AS without_b,
        neither + only_a + only_b0 + both1 + @as_number(1e-100) AS n_less_a,
        neither + only_b + only_a0 + both1 + @as_number(1e-100) AS n_less_b
    FROM cells
),
shares AS (
    SELECT totals.*, with_a + without_a AS n, 1 / (with_a + without_a + @as_number(1e-100)) AS share
    FROM totals
),
products AS (
    SELECT
        shares.*,
        with_both * neither * share AS r,
        only_a * only_b * share AS s,
        (with_both + neither) * share AS p,
        with_a * without_a * share AS spread_a,
        with_b * without_b * share AS spread_b
    FROM shares
)
SELECT
    products.*,
    r - s AS excess,
    spread_a * spread_b / (n - 1 + @as_number(1e-100)) AS variance,
    (n - abs(with_a - without_a)) * (n - abs(with_b - without_b)) * share / 4 AS expected,
    (both1 * neither - only_a * only_b0) / n_less_a AS excess_less_a,
    (both1 + only_a) * (neither + only_b0) * (both1 + only_b0) * without_b
        / (n_less_a * n_less_a * (n_less_a - 1 + @as_number(1e-100))) AS variance_less_a,
    (both1 * neither - only_b * only_a0) / n_less_b AS excess_less_b,
    (both1 + only_b) * (neither + only_a0) * (both1 + only_a0) * without_a
        / (n_less_b * n_less_b * (n_less_b - 1 + @as_number(1e-100))) AS variance_less_b,
    p * r AS pr,
    p * s + (1 - p) * r AS ps_qr,
    (1 - p) * s AS qs
FROM products
