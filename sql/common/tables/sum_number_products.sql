-- Sums of products of some numbers, from which a formula among them is fitted. Any rows will do,
-- as check_formula then tries it on all.
-- In: rows; the condition that a row has no extreme value; the numbers x0, x1, ...; the condition
--     that none is blank; the sums.
-- Out: one row.
WITH numbers AS (
    SELECT {numbers} FROM {rows} AS source WHERE {usual}
),
complete AS (
    SELECT * FROM numbers WHERE {complete} LIMIT 100000
)
SELECT {sums} FROM complete
