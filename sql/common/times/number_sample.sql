-- In: rows, from read_numbers; by, the place of one of its numbers. Out: the rows, numbered.
SELECT row_number() OVER (ORDER BY x{by}) AS place, some_rows.* FROM ({rows}) AS some_rows
