-- The middle of the sandwich variance of a slope.
-- In: cells; x, the cause less what the other terms predict of it; fitted, the predicted outcome.
-- Out: one row, with the sum of x² · residual², both centred in their context.
WITH scored AS (SELECT context, {x} AS x, {fitted} AS fitted, n, y, yy FROM {cells} AS cells @fence()),
means AS (
    SELECT context, sum(n * x) / sum(n) AS mean_x, sum(y - n * fitted) / sum(n) AS mean_residual
    FROM scored
    GROUP BY context
),
centred AS (
    SELECT x - mean_x AS dx, fitted + mean_residual AS expected, n, y, yy
    FROM scored
    JOIN means ON means.context = scored.context
)
SELECT sum(dx * dx * (yy - expected * (2 * y - n * expected))) AS noise FROM centred
