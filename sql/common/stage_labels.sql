-- In: rows (label). Out: a row for each stored label, with a number to refer to it by.
SELECT row_number() OVER (ORDER BY label) AS label_id, label, count(*) AS line_count
FROM {rows} AS source_rows
GROUP BY label
