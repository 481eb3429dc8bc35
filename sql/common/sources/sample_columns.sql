-- In: the first rows of a source; some columns' texts, as x0, x1, ...; a column_measures for each.
-- Out: one row, of the number of rows and then the measures of each column.
WITH cells AS (
    SELECT {texts} FROM {rows} AS sampled
)
SELECT
    count(*),
    {measures}
FROM cells
