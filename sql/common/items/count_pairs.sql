-- In: staged lines or bitmaps; ranges (item, low, high, base), the partners wanted for each item.
-- Out: a row for each pair that occurs, and basket class. The pair's number is base + partner.
WITH first_items AS (
    SELECT staged.*, ranges.low, ranges.high, ranges.base
    FROM {staged} AS staged
    JOIN {ranges} AS ranges ON ranges.item = staged.item
),
partners AS (
    SELECT * FROM {staged} AS staged WHERE item BETWEEN {lowest} AND {highest}
)
SELECT {counter} AS counter, CAST({tally} AS BIGINT) AS n
FROM first_items AS x
JOIN partners AS y ON y.basket = x.basket AND y.item >= x.low AND y.item <= x.high
GROUP BY 1
