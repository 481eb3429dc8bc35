-- The pairs of a few codes, by basket size. Baskets with the same of those codes are merged first,
-- because a self-join of a dense source's lines would give hundreds of rows for each basket.
-- In: lines (basket, code) without repeats; the rows of sized_baskets.sql; a weight; probed, each
--     code with a bit of its own.
-- Out: a row for each basket size and pair of those codes that occur together, a code with itself too.
WITH probed AS (
    SELECT code, CAST(own_bit AS BIGINT) AS own_bit FROM (VALUES {probed}) AS listed (code, own_bit)
),
masks AS (
    SELECT basket, CAST(sum(own_bit) AS BIGINT) AS mask
    FROM {lines} AS lines
    JOIN probed ON probed.code = lines.code
    GROUP BY basket
),
patterns AS (
    SELECT size, mask, sum({weight}) AS alike
    FROM masks
    JOIN {baskets} AS baskets ON baskets.basket = masks.basket
    WHERE {weight} > 0
    GROUP BY size, mask
),
first_codes AS (
    SELECT size, mask, alike, code AS a
    FROM patterns
    CROSS JOIN probed
    WHERE @bit_and(mask, own_bit) <> 0
)
SELECT a, code AS b, size, CAST(sum(alike) AS BIGINT) AS n
FROM first_codes
CROSS JOIN probed
WHERE code >= a AND @bit_and(mask, own_bit) <> 0
GROUP BY a, code, size
