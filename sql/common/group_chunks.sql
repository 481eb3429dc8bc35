-- In: the rows of group_members; a bit_or of the members' bits for each of in0, in1 and in2.
-- Out: a row for each chunk.
SELECT chunk, grp, whole, weight, total0, {masks}
FROM {members} AS members
GROUP BY chunk, grp, whole, weight, total0
