-- In: the rows of group_members; a bit_or of the members' bits for each of in0, in1 and in2.
-- Out: a row for each chunk. It is `whole` if its group has no other.
SELECT chunks.*, count(*) OVER (PARTITION BY grp) = 1 AS whole
FROM (
    SELECT chunk, grp, weight, total0, {masks}
    FROM {members} AS members
    GROUP BY chunk, grp, weight, total0
) AS chunks
