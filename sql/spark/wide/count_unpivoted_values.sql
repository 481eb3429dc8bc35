-- As the common query, but Spark does not pair the elements of two arrays in a select list.
WITH unpivoted_cells AS (
    SELECT {weight} AS row_weight, posexplode(array({texts})) AS (position, stored)
    FROM {rows} AS source WHERE {weight} > 0
)
SELECT element_at(array({places}), position + 1) AS place, stored, count(*) AS n,
    CAST(sum(row_weight) AS BIGINT) AS weight
FROM unpivoted_cells
GROUP BY position, stored
