-- The first steps of a query: a table's rows as an outcome and the codes of some terms.
-- In: rows, the table; a row's outcome, weight and context; numbers, more to read, each after a
--     comma; codes, of the terms, each after a comma.
-- Out: the step `coded`, with the rows that have an outcome.
read_numbers AS (
    SELECT {outcome} AS outcome,
        {weight} AS weight,
        {context} AS context{numbers}
    FROM {rows} AS source @fence()
),
coded AS (
    SELECT outcome, weight, context{codes}
    FROM read_numbers
    WHERE outcome IS NOT NULL AND weight > 0
)
