-- In: lines; members; ranges, as in count_pairs, of so many slots.
-- Out: a row for each pair and group of several chunks in which it occurs.
SELECT
    x.grp * {slots} + x.base + y.item AS cell,
    sum(x.weight * x.in0) AS n0, sum(x.weight * x.in1) AS n1, sum(x.weight * x.in2) AS n2
FROM (
    SELECT lines.basket, grp, members.weight, in0, in1, in2, low, high, base
    FROM {lines} AS lines
    JOIN {ranges} AS ranges ON ranges.item = lines.item
    JOIN (SELECT * FROM {members} AS members WHERE NOT whole) AS members
        ON members.basket = lines.basket
) AS x
JOIN (
    SELECT basket, item FROM {lines} AS lines
    WHERE basket IN (SELECT basket FROM {members} AS members WHERE NOT whole)
) AS y ON y.basket = x.basket AND y.item >= x.low AND y.item <= x.high
GROUP BY 1
