-- Four entries of a select list: a column's filled cells, its distinct values, their mean length,
-- and the cells with a separator or a bracket. In: text; mean_length; is_marked, a condition.
count({text}), count(DISTINCT {text}), {mean_length}, count(CASE WHEN {is_marked} THEN 1 END)
