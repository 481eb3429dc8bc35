-- In: the first rows of a source; a column_measures for each column, separated by commas.
-- Out: one row, of the number of rows and then the measures of each column.
SELECT
    count(*),
    {measures}
FROM {rows} AS sampled
