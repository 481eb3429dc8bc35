-- In: rows, of a wide table with their context.
-- Out: (label) for each context that occurs.
SELECT DISTINCT context AS label FROM {rows}
