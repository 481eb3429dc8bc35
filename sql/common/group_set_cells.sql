-- In: a row for each request and chunk, with the tested items' words a and b, and a word for each
--     given item; conditions (number); the word of the baskets that meet one; the four counts.
-- Out: the 2 × 2 table of each request and condition in each group.
SELECT slot, {cells}
FROM (
    SELECT
        request * {width} + conditions.number AS slot, grp, weight, a, b, in0, in1, in2,
        {meeting} AS met
    FROM ({requested}) AS requested
    CROSS JOIN {conditions} AS conditions
) AS conditioned
WHERE {kept}
{grouping}
