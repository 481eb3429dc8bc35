-- In: the first rows of a source; the texts of a key and of another column.
-- Out: one row, of the number of keys for which the other column has a value.
SELECT count(DISTINCT {key}) AS filled_keys FROM {rows} AS sampled WHERE {text} IS NOT NULL
