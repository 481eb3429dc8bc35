-- In: lines, which may repeat; a basket's number from 0; the columns to group by, the item first.
-- Out: a row for each item and run of 64 baskets that has it. `word` numbers the runs.
SELECT {grain}, @shift_right({basket}, 6) AS word, @bit_union(@bit({basket})) AS bits
FROM {lines} AS lines
GROUP BY {grain}, @shift_right({basket}, 6)
