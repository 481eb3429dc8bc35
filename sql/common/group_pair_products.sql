-- group_pair_cells and group_terms in one, where sizes play no part. A group's margins are then the
-- same for every pair, so each term is a product of one factor from each item.
-- In: as group_pair_cells, with the pair's one count; `big`, which rounds each term.
SELECT
    x.base + y.item AS slot,
    sum(({both} - x.n1 * y.mean + {big}) - {big}) AS excess,
    sum((x.spread * y.spread + {big}) - {big}) AS variance,
    sum((x.rarer * y.rarer + {big}) - {big}) AS expected
FROM (
    SELECT
        margins.*, low, high, base,
        n1 * (total0 - n1) / total0 AS spread, least(n1, total0 - n1) AS rarer
    FROM {margins} AS margins
    JOIN {ranges} AS ranges ON ranges.item = margins.item
    WHERE {groups}
) AS x
JOIN (
    SELECT
        grp, item, b1, n1 / total0 AS mean,
        n1 * (total0 - n1) / total0 / (total0 - 1) AS spread,
        least(n1, total0 - n1) / total0 AS rarer
    FROM {margins} AS margins
    WHERE {groups}
) AS y ON y.grp = x.grp AND y.item >= x.low AND y.item <= x.high
{meetings}
GROUP BY 1
