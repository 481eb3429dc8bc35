-- In: 2 × 2 tables (slot, neither, only_a, only_b, with_both) in floats; some of the terms, summed.
-- Out: a row for each slot. The terms are those of stats/association.py and stats/odds.py.
SELECT slot, {sums}
FROM (
    SELECT
        products.*,
        r - s AS excess,
        spread_a * spread_b / CASE WHEN n > 1 THEN n - 1 ELSE 1 END AS variance,
        CASE WHEN with_a + with_a < n THEN with_a ELSE n - with_a END
            * CASE WHEN with_b + with_b < n THEN with_b ELSE n - with_b END * share AS expected,
        p * r AS pr,
        p * s + (1 - p) * r AS ps_qr,
        (1 - p) * s AS qs
    FROM (
        SELECT
            shared.*,
            with_both * neither * share AS r,
            only_a * only_b * share AS s,
            (with_both + neither) * share AS p,
            with_a * (n - with_a) * share AS spread_a,
            with_b * (n - with_b) * share AS spread_b
        FROM (
            SELECT summed.*, 1 / CASE WHEN n > 0 THEN n ELSE 1 END AS share
            FROM (
                SELECT
                    cells.*,
                    with_both + only_a AS with_a,
                    with_both + only_b AS with_b,
                    with_both + only_a + only_b + neither AS n
                FROM ({cells}) AS cells
            ) AS summed
        ) AS shared
    ) AS products
) AS terms
GROUP BY slot
