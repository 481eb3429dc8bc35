-- In: rows, a query; keys, the columns that tell its rows apart.
-- Out: its rows, with their place in the order of the keys, from 1, as the last column.
SELECT counted.*, row_number() OVER (ORDER BY {keys}) AS place FROM ({rows}) AS counted
