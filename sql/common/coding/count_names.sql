-- In: rows (label, item_name) of the lines that count; each of the two as text.
-- Out: the lines with each product code and name.
WITH counted AS (
    SELECT label, item_name, count(*) AS line_count
    FROM {rows} AS source_rows
    WHERE label IS NOT NULL AND item_name IS NOT NULL
    GROUP BY label, item_name
)
SELECT {code} AS product_code, {name} AS product_name, line_count
FROM counted
