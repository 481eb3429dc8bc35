-- Counts the values of many columns in one scan and one hash table.
-- In: rows, the source; weight, of a row; places, the columns' numbers; texts, their cells.
-- Out: (place, stored, n, weight), a row for each column and value, NULL too.
WITH unpivoted_cells AS (
    SELECT {weight} AS row_weight, unnest(ARRAY[{places}]) AS place, unnest(ARRAY[{texts}]) AS stored
    FROM {rows} AS source
    WHERE {weight} > 0
)
SELECT place, stored, count(*) AS n,
    CAST(sum(row_weight) AS BIGINT) AS weight
FROM unpivoted_cells
GROUP BY place, stored
