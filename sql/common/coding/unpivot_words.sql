-- In: the rows of pack_columns.sql; its items' codes and columns, as arrays.
-- Out: a row for each item and run of 64 baskets.
SELECT unnest({codes}) AS code, word, unnest({bits}) AS bits
FROM ({packed}) AS packed
