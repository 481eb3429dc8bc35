-- Spark does not pair the elements of two arrays in a select list.
SELECT element_at(array({places}), position + 1) AS place, stored, count(*) AS n
FROM (
    SELECT posexplode(array({texts})) AS (position, stored) FROM {rows} AS source WHERE {kept}
) AS cells
GROUP BY position, stored
