-- In: the step `terms`; the rounded sums of some of its columns. Out: a row for each counter.
SELECT
    counter,
    {sums}
FROM terms
GROUP BY counter
