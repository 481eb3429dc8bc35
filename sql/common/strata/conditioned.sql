-- In: the step `requested`, from shared_chunks.sql or every_chunk.sql; conditions (number), the so
--     many combinations of the given items; the word of the members that meet one.
-- Out: a row for each request, condition and chunk, with those members in `met`.
SELECT
    request * {width} + conditions.number AS counter, stratum, weight, a, b, in0, in1, in2,
    {meets} AS met
FROM requested
CROSS JOIN {conditions} AS conditions
