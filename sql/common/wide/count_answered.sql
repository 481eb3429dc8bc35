-- How many rows answered a question.
-- In: rows, the source; kept, which of them count; answered, the condition on a row.
-- Out: one row, with those that answered and all of them.
SELECT count(CASE WHEN {answered} THEN 1 END) AS answered, count(*) AS asked
FROM {rows} AS source
WHERE {kept}
