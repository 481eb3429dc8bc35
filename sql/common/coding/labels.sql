-- In: rows; the columns that name an item.
-- Out: a row for each stored label, with a number to refer to it by.
SELECT row_number() OVER (ORDER BY {naming}) AS label_id, {naming}, count(*) AS line_count
FROM {rows} AS source_rows
GROUP BY {naming}
