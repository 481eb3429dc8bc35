-- In: rows; the conditions that a row has its whole key, and that its quantity is above zero.
-- Out: one row, with the number of rows, of those with a key, and of those that were also bought.
SELECT count(*), count(CASE WHEN {keyed} THEN 1 END), count(CASE WHEN {keyed} AND {bought} THEN 1 END)
FROM {rows} AS counted
