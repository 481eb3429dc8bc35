-- In: rows, of codes; complete, the condition that a row has no blank in some columns.
-- Out: those rows.
SELECT * FROM {rows} AS coded WHERE {complete}
