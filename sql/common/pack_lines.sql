-- In: lines, which may repeat; the basket's number from 0; its bit; the columns to group by.
-- Out: a row for each item and run of 64 baskets that has it.
SELECT {grain}, {basket} >> 6 AS word, bit_or({bit}) AS bits
FROM {lines} AS lines
GROUP BY {grain}, {basket} >> 6
