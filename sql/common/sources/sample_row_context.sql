-- As sample_context, where each row is a basket. In: the first rows of a source; a column's text.
-- Out: one row, of the baskets with a value, their distinct values, and zero baskets with two.
SELECT count({text}) AS with_value, count(DISTINCT {text}) AS distinct_values, 0 AS with_two
FROM {rows} AS sampled
