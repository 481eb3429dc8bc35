-- In: rows, from order_rows; the first and last place wanted.
-- Out: those rows, in order.
SELECT * FROM {rows} AS counted WHERE place BETWEEN {first} AND {last} ORDER BY place
