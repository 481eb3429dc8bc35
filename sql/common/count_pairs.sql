-- In: lines or words; ranges (item, low, high, base), the partners wanted for each item.
-- Out: a row for each pair that occurs, and stratum. The pair's number is base + partner.
SELECT {slot} AS slot, CAST({tally} AS BIGINT) AS n
FROM (
    SELECT staged.*, ranges.low, ranges.high, ranges.base
    FROM {staged} AS staged
    JOIN {ranges} AS ranges ON ranges.item = staged.item
) AS x
JOIN (SELECT * FROM {staged} AS staged WHERE item BETWEEN {lowest} AND {highest}) AS y
    ON y.basket = x.basket AND y.item >= x.low AND y.item <= x.high
GROUP BY 1
