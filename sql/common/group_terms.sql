-- In: 2 × 2 tables (slot, neither, only_a, only_b, with_both) in floats; some of the terms, summed.
-- Out: a row for each slot. The terms are those of stats/association.py and stats/odds.py.
-- A CASE would be several times slower than abs, or than `tiny`, which keeps divisors off zero.
SELECT slot, {sums}
FROM (
    SELECT
        products.*,
        r - s AS excess,
        spread_a * spread_b / (n - 1 + {tiny}) AS variance,
        (n - abs(with_a - without_a)) * (n - abs(with_b - without_b)) * share / 4 AS expected,
        p * r AS pr,
        p * s + (1 - p) * r AS ps_qr,
        (1 - p) * s AS qs
    FROM (
        SELECT
            shared.*,
            with_both * neither * share AS r,
            only_a * only_b * share AS s,
            (with_both + neither) * share AS p,
            with_a * without_a * share AS spread_a,
            with_b * without_b * share AS spread_b
        FROM (
            SELECT summed.*, with_a + without_a AS n, 1 / (with_a + without_a + {tiny}) AS share
            FROM (
                SELECT
                    cells.*,
                    with_both + only_a AS with_a,
                    with_both + only_b AS with_b,
                    neither + only_b AS without_a,
                    neither + only_a AS without_b
                FROM ({cells}) AS cells
            ) AS summed
        ) AS shared
    ) AS products
) AS terms
GROUP BY slot
