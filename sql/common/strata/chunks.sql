-- In: the rows of members.sql.
-- Out: a row for each chunk. The word in<h> has the members that are in the stratum when they hold
--      h tested items, and total0 counts the stratum's baskets for h = 0.
SELECT
    chunk, stratum, small, @as_number(weight) AS weight, @as_number(total0) AS total0,
    @bit_union(CASE WHEN in0 = 1 THEN @bit(nth) ELSE 0 END) AS in0,
    @bit_union(CASE WHEN in1 = 1 THEN @bit(nth) ELSE 0 END) AS in1,
    @bit_union(CASE WHEN in2 = 1 THEN @bit(nth) ELSE 0 END) AS in2
FROM {members} AS members
GROUP BY chunk, stratum, small, weight, total0
