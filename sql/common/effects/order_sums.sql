-- In: sums, a query; keys, the columns that tell its rows apart.
-- Out: its rows with their place, from 1.
SELECT sums.*, row_number() OVER (ORDER BY {keys}) AS place FROM ({sums}) AS sums
