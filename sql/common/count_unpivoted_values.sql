-- In: rows; the places of some columns, and their cells as text.
-- Out: as count_values, from one hash table for all the columns.
SELECT place, stored, count(*) AS n
FROM (
    SELECT unnest(ARRAY[{places}]) AS place, unnest(ARRAY[{texts}]) AS stored
    FROM {rows} AS source
    WHERE {kept}
) AS cells
GROUP BY place, stored
