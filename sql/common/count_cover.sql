-- In: coded rows; the table's number; the cell of a row; its tally; any WHERE on the row.
-- Out: (table, cell, count) for each cell that occurs. Planning takes longer than counting, so
--      the text is as short as it can be.
SELECT {cover}, {slot}, {tally} FROM {rows} {kept} GROUP BY 2
