-- As the common query, but two arrays in a select list would give every pair of their elements.
WITH unpivoted_cells AS (
    SELECT {weight} AS row_weight, [{places}] AS places, [{texts}] AS texts
    FROM {rows} AS source
    WHERE {weight} > 0
)
SELECT place, stored, count(*) AS n, CAST(sum(row_weight) AS BIGINT) AS weight
FROM unpivoted_cells
ARRAY JOIN places AS place, texts AS stored
GROUP BY place, stored
