-- As the common query, but Spark does not pair the elements of two arrays in a select list.
WITH unpivoted_cells AS (
    SELECT posexplode(array({texts})) AS (position, stored) FROM {rows} AS source WHERE {kept}
)
SELECT element_at(array({places}), position + 1) AS place, stored, count(*) AS n
FROM unpivoted_cells
GROUP BY position, stored
