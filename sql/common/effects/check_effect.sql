-- For users to check an effect on their own table.
-- In: coded, from coded_rows; the rest as for compare_sides, with one cap.
-- Out: one row, with the columns mean, baseline_mean and effect of the table `effects`.
WITH {coded},
scored AS (
    SELECT outcome, weight, context,
        CASE WHEN {cause} = {value} THEN weight ELSE 0 END AS with_value,
        CASE WHEN {cause} = {baseline} THEN weight ELSE 0 END AS with_baseline,
        {stratum} AS stratum,
        {fitted} AS fitted
    FROM coded
    WHERE {kept}
),
like_rows AS (
    SELECT least(sum(weight), {cap} * least(sum(with_value), sum(with_baseline))) AS n,
        sum(weight * fitted) / sum(weight) AS expected,
        sum(with_value * (outcome - fitted)) / nullif(sum(with_value), 0) AS of_value,
        sum(with_baseline * (outcome - fitted)) / nullif(sum(with_baseline), 0) AS of_baseline
    FROM scored
    GROUP BY context, stratum
    HAVING sum(with_value) > 0 AND sum(with_baseline) > 0
)
SELECT sum(n * (expected + of_value)) / sum(n) AS mean,
    sum(n * (expected + of_baseline)) / sum(n) AS baseline_mean,
    sum(n * (of_value - of_baseline)) / sum(n) AS effect
FROM like_rows
