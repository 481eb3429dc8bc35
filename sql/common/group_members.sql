-- In: the rows of place_baskets, with size and context; ranges (size, rest_range, role, in0, in1,
--     in2), where in<h> is 1 if a basket of that size is in the range when it holds h tested items.
-- Out: a row for each basket and group that it can fall in. A group, and each chunk of up to 64
--      of its members of one weight, is known by its first member. A chunk is `whole` if its group
--      has no other. A group of one basket tells nothing.
SELECT
    member, basket, grp, weight, in0, in1, in2, nth, total0,
    min(member) OVER (PARTITION BY grp, weight, nth >> 6) AS chunk,
    members <= 64 AND members = members_of_weight AS whole
FROM (
    SELECT
        member, basket, weight, in0, in1, in2,
        min(member) OVER (PARTITION BY context, rest_range) AS grp,
        sum(weight) OVER (PARTITION BY context, rest_range) AS total,
        sum(weight * in0) OVER (PARTITION BY context, rest_range) AS total0,
        count(*) OVER (PARTITION BY context, rest_range) AS members,
        count(*) OVER (PARTITION BY context, rest_range, weight) AS members_of_weight,
        row_number() OVER (PARTITION BY context, rest_range, weight ORDER BY member) - 1 AS nth
    FROM (
        SELECT
            CAST(place AS BIGINT) * 3 + role AS member, place AS basket,
            context, weight, rest_range, in0, in1, in2
        FROM {placed} AS placed
        JOIN {ranges} AS ranges ON ranges.size = placed.size
    ) AS ranged
) AS numbered
WHERE total > 1
