-- In: placed baskets, with size and context; ranges (size, rest_range, role, in0, in1, in2), where
--     in<h> is 1 if a basket of that size is in the range when it holds h of the two tested items.
-- Out: a row for each basket and stratum that it can fall in. A chunk is up to 64 members of a
--      stratum, of one weight, and `nth` gives each its bit. A stratum is `small` if it is one
--      chunk. Strata and chunks are known by their first member.
WITH ranged AS (
    SELECT
        CAST(place AS BIGINT) * 3 + role AS member, place AS basket,
        context, weight, rest_range, in0, in1, in2
    FROM {placed} AS placed
    JOIN {ranges} AS ranges ON ranges.size = placed.size
),
numbered AS (
    SELECT
        member, basket, weight, in0, in1, in2,
        min(member) OVER (PARTITION BY context, rest_range) AS stratum,
        sum(weight) OVER (PARTITION BY context, rest_range) AS total,
        sum(weight * in0) OVER (PARTITION BY context, rest_range) AS total0,
        count(*) OVER (PARTITION BY context, rest_range) AS members,
        count(*) OVER (PARTITION BY context, rest_range, weight) AS members_of_weight,
        row_number() OVER (PARTITION BY context, rest_range, weight ORDER BY member) - 1 AS nth
    FROM ranged
)
SELECT
    member, basket, stratum, weight, in0, in1, in2, nth, total0,
    min(member) OVER (PARTITION BY stratum, weight, @shift_right(nth, 6)) AS chunk,
    members <= 64 AND members = members_of_weight AS small
FROM numbered
-- A stratum of one basket has nothing to compare.
WHERE total > 1
