-- In: sums, from order_sums; the first and last place wanted.
-- Out: those rows.
SELECT * FROM {sums} AS sums WHERE place BETWEEN {first} AND {last}
