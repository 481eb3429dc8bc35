-- In: rows, a table; columns, more to compute from each row, with their names.
-- Out: the rows with those too, to stand wherever the table does.
(SELECT source.*, {columns} FROM {rows} AS source)
