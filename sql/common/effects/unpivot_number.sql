-- One number of a sample, as a branch of a UNION ALL. A zero would fit a sum by doing nothing.
-- In: sample, from sample_numbers; the number's place in it.
SELECT place, y, {number} AS k, x{number} AS x FROM {sample} AS sample WHERE x{number} <> 0
