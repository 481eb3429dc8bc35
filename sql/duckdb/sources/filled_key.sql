-- A select-list entry: a key, with each blank taken from the row above. DuckDB reads a file's rows
-- in order. In: key, a column; blanks, constants.
last_value(CASE WHEN trim(CAST({key} AS TEXT)) NOT IN ({blanks}) THEN {key} END IGNORE NULLS) OVER (ROWS UNBOUNDED PRECEDING) AS {key}
