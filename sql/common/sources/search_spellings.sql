-- In: a source's relation; a column's text; is_missing, a condition; marks, constants in lower
-- case that also mean missing; for each search, a count and a minimum over the values `x`.
-- Out: one row, of those counts and minima.
WITH spellings AS (
    SELECT DISTINCT {text} AS x FROM {relation} AS source WHERE NOT ({is_missing})
)
SELECT
    {searches}
FROM spellings
WHERE @lower(x) NOT IN ({marks})
