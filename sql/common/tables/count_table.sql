-- One contingency table, as a branch of a UNION ALL. Planning it takes longer than counting, so it
-- is a single step.
-- In: rows, of codes; the table's number; cell, the number of a row's cell; the tally of a cell.
-- Out: (joint_table, cell, n) for each cell that occurs.
SELECT {number} AS joint_table, {cell} AS cell, {tally} AS n FROM {rows} GROUP BY 2
