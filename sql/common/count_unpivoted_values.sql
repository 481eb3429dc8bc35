-- Counts the values of many columns in one scan and one hash table.
-- In: rows, the source; kept, which of them count; places, the columns' numbers; texts, their cells.
-- Out: (place, stored, n), a row for each column and value, NULL too.
WITH unpivoted_cells AS (
    SELECT unnest(ARRAY[{places}]) AS place, unnest(ARRAY[{texts}]) AS stored
    FROM {rows} AS source
    WHERE {kept}
)
SELECT place, stored, count(*) AS n
FROM unpivoted_cells
GROUP BY place, stored
