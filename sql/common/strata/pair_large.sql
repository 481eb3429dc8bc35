-- In: the same steps, of large strata; lines; the rows of members.sql; ranges, of so many pairs.
-- Out: as pair_small.sql. No one word has a large stratum, so its pairs are counted from the lines.
WITH first_lines AS (
    SELECT lines.basket AS basket, stratum, members.weight AS weight,
        in0, in1, in2, low, high, base
    FROM {lines} AS lines
    JOIN {ranges} AS ranges ON ranges.item = lines.item
    JOIN {members} AS members ON members.basket = lines.basket
    WHERE NOT small
),
partner_lines AS (
    SELECT basket, item
    FROM {lines} AS lines
    WHERE basket IN (SELECT basket FROM {members} AS members WHERE NOT small)
),
cooccurrences AS (
    SELECT
        x.stratum * {pair_count} + x.base + y.item AS pair_key,
        sum(x.weight * x.in0) AS n0, sum(x.weight * x.in1) AS n1, sum(x.weight * x.in2) AS n2
    FROM first_lines AS x
    JOIN partner_lines AS y ON y.basket = x.basket AND y.item >= x.low AND y.item <= x.high
    GROUP BY 1
)
SELECT
    a.*, b.*, a.base + b.item AS counter,
    @as_number(coalesce(c.n0, 0)) AS both0,
    @as_number(coalesce(c.n1, 0)) AS both1,
    @as_number(coalesce(c.n2, 0)) AS both2
FROM first_items AS a
JOIN partners AS b ON b.b_stratum = a.stratum AND b.item >= a.low AND b.item <= a.high
LEFT JOIN cooccurrences AS c ON c.pair_key = a.stratum * {pair_count} + a.base + b.item
