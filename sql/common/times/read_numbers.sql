-- In: rows; the numbers x0, x1, .... Out: the numbers of each row, each worked out once.
SELECT {numbers} FROM {rows} AS source @fence()
