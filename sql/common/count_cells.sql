-- In: rows of codes with their count n; the given columns; the slots of some pairs' cells.
-- Out: a row for each stratum and cell that occur together.
SELECT {given}slot, CAST(sum(n) AS BIGINT) AS n
FROM (SELECT {given}{slots} AS slot, n FROM {rows} AS coded WHERE {complete}) AS cells
WHERE slot IS NOT NULL
GROUP BY {given}slot
