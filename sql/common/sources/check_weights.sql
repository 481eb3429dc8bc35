-- In: a source's relation; the weight as a number and as written; is_missing, a condition on those.
-- Out: one row, of the number of unusable weights, one of them as written, and the sum of all.
WITH weights AS (
    SELECT {weight} AS weight, {written} AS written FROM {relation} AS source
),
judged AS (
    SELECT weight, written, ({is_missing}) OR weight < 0 OR weight <> floor(weight) AS is_wrong
    FROM weights
)
SELECT
    count(CASE WHEN is_wrong THEN 1 END) AS wrong,
    min(CASE WHEN is_wrong THEN written END) AS example,
    sum(weight) AS total
FROM judged
