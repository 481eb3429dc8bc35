-- A wide table's rows as small integers. The first step reads each number once, however many
-- comparisons then find its bins.
-- In: rows, the source; numbers, what is read from a row; cells, what is kept of that.
-- Out: a row for each source row, with the cells.
(WITH read_numbers AS (
    SELECT {numbers} FROM {rows} AS source @fence()
)
SELECT {cells} FROM read_numbers)
