-- In: contexts, from sum_contexts.
-- Out: one row: the contexts, the rows, the outcome's sum, and its sum of squares within contexts.
SELECT count(*) AS contexts, sum(n) AS total, sum(y) AS outcome, sum(yy - y * y / n) AS squares
FROM {contexts} AS contexts
