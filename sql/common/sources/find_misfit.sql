-- In: a source's relation; a column's text; missing, constants in lower case; fits, a condition.
-- Out: one cell that is not missing and does not fit, or no row.
SELECT {text} AS cell
FROM {relation} AS source
WHERE @lower(trim({text})) NOT IN ({missing}) AND NOT {fits}
LIMIT 1
