-- One number of a sample, as a branch of a UNION ALL.
-- In: sample, with numbered rows; the number's place in it; clock, 1 for a time of day, else 0.
SELECT place, {number} AS k, {clock} AS clock, x{number} AS x
FROM {sample} AS sample
WHERE x{number} IS NOT NULL
