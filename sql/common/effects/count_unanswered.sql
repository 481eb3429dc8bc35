-- In: rows, the table; a row's outcome and weight.
-- Out: one row, with the weight of the rows that have no outcome.
SELECT @as_number(coalesce(sum({weight}), 0)) AS unanswered
FROM {rows} AS source
WHERE {outcome} IS NULL
