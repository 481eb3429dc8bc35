-- Where items occur twice. In: some rows; place, a row_place; key, part and item, which are texts.
-- A run is adjacent rows with the same key and part. Out: one row, of the pairs of rows that share a
-- run, those of them with the same item, the same two counts for rows that share a key, and the keys
-- that have an item in two runs.
WITH cells AS (
    SELECT {place} AS place, {key} AS basket, {part} AS part, {item} AS item FROM {rows} AS sampled
),
neighbours AS (
    SELECT
        place, basket, item,
        CASE
            WHEN basket = lag(basket) OVER (ORDER BY place) AND part = lag(part) OVER (ORDER BY place)
            THEN 0 ELSE 1
        END AS starts_run
    FROM cells
    WHERE basket IS NOT NULL AND item IS NOT NULL
),
runs AS (
    SELECT basket, item, sum(starts_run) OVER (ORDER BY place) AS run FROM neighbours
),
companions AS (
    SELECT
        basket,
        count(*) OVER (PARTITION BY run) - 1 AS in_run,
        count(*) OVER (PARTITION BY run, item) - 1 AS alike_in_run,
        count(*) OVER (PARTITION BY basket) - 1 AS in_basket,
        count(*) OVER (PARTITION BY basket, item) - 1 AS alike_in_basket
    FROM runs
)
SELECT
    CAST(sum(in_run) / 2 AS BIGINT), CAST(sum(alike_in_run) / 2 AS BIGINT),
    CAST(sum(in_basket) / 2 AS BIGINT), CAST(sum(alike_in_basket) / 2 AS BIGINT),
    count(DISTINCT CASE WHEN alike_in_basket > alike_in_run THEN basket END)
FROM companions
