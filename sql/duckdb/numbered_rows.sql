-- The rows that number_rows stored, their number in `basket`. In: table.
(SELECT rowid AS basket, * FROM {table})
