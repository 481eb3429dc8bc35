-- In: a source's relation; a column's text; a pattern for a separator inside parentheses.
-- Out: one row if any cell matches, or else none. LIKE spares most cells the pattern.
SELECT 1 AS found
FROM {relation} AS source
WHERE ({text} LIKE '%(%' OR {text} LIKE '%（%') AND @matches({text}, {pattern})
LIMIT 1
