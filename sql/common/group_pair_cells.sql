-- In: margins; ranges, as in count_pairs; the pair's own counts both0, both1 and both2, which come
--     from the words of a whole chunk, or else from a join with group_meetings.
-- Out: the 2 × 2 table of each pair in each group that has both items. In any other, they add
--      nothing but their `alone`.
SELECT
    slot, rest0 + both0 AS neither, a1 - both1 AS only_a, b1 - both1 AS only_b, both2 AS with_both,
    alone_a, alone_b
FROM (
    SELECT
        x.base + y.item AS slot, x.total0 - x.n0 - y.n0 AS rest0, x.n1 AS a1, y.n1 AS b1,
        x.alone AS alone_a, y.alone AS alone_b, {both}
    FROM (
        SELECT margins.*, low, high, base
        FROM {margins} AS margins
        JOIN {ranges} AS ranges ON ranges.item = margins.item
        WHERE {groups}
    ) AS x
    JOIN (SELECT * FROM {margins} AS margins WHERE {groups}) AS y
        ON y.grp = x.grp AND y.item >= x.low AND y.item <= x.high
    {meetings}
) AS paired
