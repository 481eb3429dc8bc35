-- In: baskets with their day; a basket's weight. Out: a row for each day, with its baskets.
SELECT day, CAST(sum({weight}) AS BIGINT) AS n FROM {baskets} AS baskets GROUP BY day
