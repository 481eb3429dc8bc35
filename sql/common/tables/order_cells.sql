-- In: cells, the query count_cells; its strata.
-- Out: its rows with their place, from 1, in an order that keeps each stratum together.
SELECT *, row_number() OVER (ORDER BY {strata}cell) AS place
FROM ({cells}) AS counted
