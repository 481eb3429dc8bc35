-- In: cells; kept, a condition on their codes.
-- Out: those cells, to stand wherever the table does.
(SELECT * FROM {cells} AS cells WHERE {kept})
