-- In: staged lines; their tally. Out: a row for each item and basket class that occur together.
SELECT item, basket_class, CAST({tally} AS BIGINT) AS n
FROM {lines} AS x
GROUP BY item, basket_class
