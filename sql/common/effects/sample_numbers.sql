-- In: rows, the table; a row's outcome; numbers, as x0, x1, ..., each after a comma; count.
-- Out: some rows whose outcome is not zero, numbered.
SELECT row_number() OVER (ORDER BY y) AS place, some_rows.*
FROM (SELECT {outcome} AS y{numbers} FROM {rows} AS source WHERE {outcome} <> 0 LIMIT {count}) AS some_rows
