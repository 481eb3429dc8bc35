-- Stages columns that are too wide to pack.
-- In: rows; the code of each column, named v0, v1, ...; a row's weight.
-- Out: (*codes, n) for each row.
SELECT {codes}, {weight} AS n FROM {rows}
