-- In: rows, of a wide table; tallies of all its baskets, and of those that answered each column.
-- Out: one row, with the number of rows and then the tallies.
SELECT count(*) AS stored, {tallies} FROM {rows}
