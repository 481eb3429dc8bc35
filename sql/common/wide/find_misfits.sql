-- Tries patterns on a column of text.
-- In: rows, the source; kept, which of them count; text, the column; missing, the texts that stand
--     for no value; misfits, for each pattern the least `x` that it does not match.
-- Out: one row, with the misfits. NULL says that a pattern matches every value.
WITH column_texts AS (
    SELECT {text} AS x FROM {rows} AS source WHERE {kept}
)
SELECT {misfits} FROM column_texts WHERE x NOT IN ({missing})
