-- In: coded rows; the table's number; the cell of a row; its tally; a condition on the row.
-- Out: a row for each cell that occurs.
SELECT {cover} AS cover, {slot} AS slot, {tally} AS n FROM {rows} AS coded WHERE {kept} GROUP BY 2
