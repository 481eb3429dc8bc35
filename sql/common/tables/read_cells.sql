-- In: cells, from order_cells; its strata; the first and last place wanted.
-- Out: (*strata, cell, n) for those places, in order.
SELECT {strata}cell, n FROM {cells} WHERE place BETWEEN {first} AND {last} ORDER BY place
