-- The rows that number_rows stored, their number in `basket`. In: table; how many came before.
(SELECT rowid + {after} AS basket, * FROM {table})
