-- In: rows; a row's context.
-- Out: (label) for each context that occurs.
SELECT DISTINCT {context} AS label FROM {rows}
