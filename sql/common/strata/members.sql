-- In: the step `spells`, from spells.sql or one_spell.sql.
-- Out: a row for each basket and stratum that it can fall in. A chunk is up to 64 members of a
--      stratum, of one weight, and `nth` gives each its bit. A stratum is `small` if it is one
--      chunk. Strata and chunks are known by their first member.
WITH numbered AS (
    SELECT
        member, place AS basket, epoch, weight, in0, in1, in2,
        min(member) OVER (PARTITION BY context, era, rest_range, spell) AS stratum,
        sum(weight) OVER (PARTITION BY context, era, rest_range, spell) AS total,
        sum(weight * in0) OVER (PARTITION BY context, era, rest_range, spell) AS total0,
        count(*) OVER (PARTITION BY context, era, rest_range, spell) AS members,
        count(*) OVER (PARTITION BY context, era, rest_range, spell, weight) AS members_of_weight,
        row_number() OVER (PARTITION BY context, era, rest_range, spell, weight ORDER BY member) - 1 AS nth
    FROM spells
)
SELECT
    member, basket, stratum, epoch, weight, in0, in1, in2, nth, total0,
    min(member) OVER (PARTITION BY stratum, weight, @shift_right(nth, 6)) AS chunk,
    members <= 64 AND members = members_of_weight AS small
FROM numbered
-- A stratum of one basket has nothing to compare.
WHERE total > 1
